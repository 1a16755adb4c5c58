"""What the JSON API takes and gives, beside the records themselves."""

from datetime import date
from typing import Annotated

from pydantic import BaseModel, Field, StrictBool

from minga.demand_response.offer import Day, Hourly
from minga.portal.audit import Role
from minga_broker.schema import Model

Text = Annotated[str, Field(max_length=2000)]


class _Body(Model, defer_build=False):
    """FastAPI needs its schema at once."""


class Credentials(_Body):
    username: Text
    password: Text


class Registration(Credentials):
    name: Text


class PasswordChange(_Body):
    current_password: Text
    new_password: Text


class NewRequest(_Body):
    day: Day
    request: Hourly


class Seen(_Body):
    revision: int


class Verdict(_Body):
    note: Text = ""
    despite_voltages: StrictBool = False


class Account(BaseModel):
    id: int
    username: str
    name: str
    role: Role


class Login(BaseModel):
    token: str
    account: Account


class PublicRules(BaseModel):
    name: str
    power_unit: str
    currency: str
    price_cap: float | None
    max_hours: int
    bands: dict[str, tuple[int, ...]]
    buses: tuple[str, ...]
    today: date


class Refusal(BaseModel):
    error: str
    message: str
    fields: dict[str, str]
