"""The exact local step: the own price at which offers and devices balance.

Offers fall as the own price rises and the devices' answer rises, both piecewise linearly. Between
two breakpoints the balance is therefore one division away. After the first few rounds it lies
between the same two as in the round before. Otherwise the breakpoints are searched.
"""

from collections.abc import Sequence
from math import inf

from minga_agent.market.graph import Role
from minga_model.curve import Curve


class Pair:
    """One side of a pair. It offers to sell below the own price `sell`, and to buy above `buy`.

    `cost` is this side's fee and preference for each unit traded.
    """

    __slots__ = ("_to_buy", "_to_sell", "buy", "contract", "gain", "price", "sell")

    def __init__(self, contract: float, price: float, gain: float, cost: float, side: Role) -> None:
        self.gain = gain
        self._to_sell = inf if side == "buyer" else cost
        self._to_buy = inf if side == "seller" else cost
        self.move(contract, price)

    def move(self, contract: float, price: float) -> None:
        """Take a new contract and price, under the present gain."""
        self.contract, self.price = contract, price
        centre = price + self.gain * contract
        self.sell, self.buy = centre - self._to_sell, centre + self._to_buy


def balance(answer: Curve, pairs: Sequence[Pair], guess: float) -> tuple[float, list[float]]:
    """The own price μ with Σ p(μ) = S(μ), and the offers p(μ). A good `guess` saves time."""
    price = _near(answer, pairs, guess)
    if price is None:
        price = _search(answer, pairs)
    return price, _offers(pairs, price)


def _offers(pairs: Sequence[Pair], price: float) -> list[float]:
    offers = []
    for pair in pairs:
        if price < pair.sell:
            offers.append((pair.sell - price) / pair.gain)
        else:
            offers.append((pair.buy - price) / pair.gain if price > pair.buy else 0.0)
    return offers


def _near(answer: Curve, pairs: Sequence[Pair], guess: float) -> float | None:
    """The balance, if it is the only one and no breakpoint lies between it and the guess."""
    low, high, surplus, slope = answer.piece(guess)
    for pair in pairs:
        sell, buy = pair.sell, pair.buy
        if sell == buy or guess < sell:
            surplus -= (sell - guess) / pair.gain
            slope += 1 / pair.gain
            if sell < high and sell != buy:
                high = sell
        elif guess > buy:
            surplus -= (buy - guess) / pair.gain
            slope += 1 / pair.gain
            if buy > low:
                low = buy
        else:
            low, high = (sell if sell > low else low), (buy if buy < high else high)
    price = guess - surplus / slope if slope else inf
    return price if low < price < high else None


def _search(answer: Curve, pairs: Sequence[Pair]) -> float:
    """The balance lies at a breakpoint, or on a line next to the first one with a surplus."""
    kinks = [price for pair in pairs if pair.sell != pair.buy for price in (pair.sell, pair.buy)]
    breakpoints = sorted(answer.prices + [price for price in kinks if -inf < price < inf])
    left, right = -1, len(breakpoints)
    shortfall = surplus = 0.0
    while right - left > 1:
        middle = (left + right) // 2
        least, most = answer.at(breakpoints[middle])
        offered = sum(_offers(pairs, breakpoints[middle]))
        if most < offered:
            left, shortfall = middle, offered - most
        elif least > offered:
            right, surplus = middle, least - offered
        else:
            return breakpoints[middle]
    if left < 0:
        return breakpoints[0] - surplus / sum(1 / p.gain for p in pairs if p.sell != -inf)
    if right == len(breakpoints):
        return breakpoints[-1] + shortfall / sum(1 / p.gain for p in pairs if p.buy != inf)
    width = breakpoints[right] - breakpoints[left]
    if shortfall < surplus:  # measure from the nearer end, which keeps the most digits
        return breakpoints[left] + width * shortfall / (shortfall + surplus)
    return breakpoints[right] - width * surplus / (shortfall + surplus)
