"""Accounts, passwords and logins. Neither a password nor a login's token is ever stored."""

import hashlib
import re
import secrets
import sqlite3
import unicodedata

from argon2.exceptions import VerificationError

from minga.portal import audit, throttle
from minga.portal.audit import Actor, Role
from minga.portal.refusals import Reason, RefusedError, not_found, refuse_fields
from minga.portal.site import Site
from minga.portal.store import Database

SHORTEST_PASSWORD = 12

_USERNAME = re.compile(r"[a-z0-9][a-z0-9._-]{1,39}")
_PLAIN_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_REGISTRATIONS = 20


def random_password() -> str:
    """79 bits, with no letters that look alike."""
    groups = ("".join(secrets.choice(_PLAIN_LETTERS) for _ in range(4)) for _ in range(4))
    return "-".join(groups)


def faults_of(username: str, name: str, password: str) -> dict[str, Reason]:
    faults = _password_faults(password, username, "password")
    if not _USERNAME.fullmatch(_folded(username)):
        faults["username"] = Reason("username")
    if not 1 <= len(tidy := " ".join(name.split())) <= 100 or not tidy.isprintable():
        faults["name"] = Reason("text", {"most": 100})
    return faults


def create(
    site: Site, username: str, name: str, password: str, role: Role, address: str | None = None
) -> Actor:
    """Someone at an `address` registers themselves. With none, it is the command line."""
    refuse_fields(faults_of(username, name, password))
    if address:
        throttle.spend(site, {f"register {address}": _REGISTRATIONS})
    values = _folded(username), " ".join(name.split()), role, _hash(site, password)
    with site.store.writing() as database:
        if _find(database, username):
            raise RefusedError(409, "invalid", {"username": Reason("taken")})
        number = database.execute("INSERT INTO users VALUES (NULL, ?, ?, ?, ?)", values).lastrowid
        actor = Actor(number or 0, *values[:3], address)
        if role == "customer":
            database.execute("INSERT INTO customers (id) VALUES (?)", (actor.id,))
        by = actor if address else None
        audit.record(
            site, database, by, "account_created", subject=actor.username, detail={"role": role}
        )
    return actor


def register(site: Site, username: str, name: str, password: str, address: str) -> Actor:
    """A customer's own account. The same again, as from a second click, gives the same one."""
    try:
        return create(site, username, name, password, "customer", address)
    except RefusedError as refusal:
        user = _verified(site, username, password, address) if refusal.status == 409 else None
        if user is None or user["role"] != "customer":
            raise
        return _actor(user, address)


def log_in(site: Site, username: str, password: str, address: str) -> tuple[str, Actor]:
    """A new login's token. A wrong name and a wrong password get the same answer, as slowly."""
    user = _verified(site, username, password, address)
    if user is None:
        raise RefusedError(401, "wrong_login")
    token, now, actor = secrets.token_urlsafe(32), site.now(), _actor(user, address)
    with site.store.writing() as database:
        if _find(database, username) != user:  # its password was reset meanwhile
            raise RefusedError(401, "wrong_login")
        database.execute("DELETE FROM logins WHERE started < ?", (now - site.rules.login_lifetime,))
        database.execute(
            "INSERT INTO logins VALUES (?, ?, ?, ?)", (_key(token), actor.id, now, now)
        )
        audit.record(site, database, actor, "logged_in")
    return token, actor


def identify(site: Site, token: str, address: str) -> Actor | None:
    """Whose login this is, unless it has ended."""
    now, rules = site.now(), site.rules
    with site.store.reading() as database:
        row = database.execute(
            "SELECT * FROM logins JOIN users ON id = user "
            "WHERE token = ? AND started > ? AND seen > ?",
            (_key(token), now - rules.login_lifetime, now - rules.login_idle),
        ).fetchone()
    if row and now - row["seen"] > rules.login_idle / 60:
        with site.store.writing() as database:
            database.execute("UPDATE logins SET seen = ? WHERE token = ?", (now, _key(token)))
    return _actor(row, address) if row else None


def log_out(site: Site, actor: Actor, token: str) -> None:
    with site.store.writing() as database:
        database.execute("DELETE FROM logins WHERE token = ?", (_key(token),))
        audit.record(site, database, actor, "logged_out")


def change_password(site: Site, actor: Actor, token: str, current: str, new: str) -> None:
    """Every login but this one ends."""
    refuse_fields(_password_faults(new, actor.username, "new_password"))
    user = _verified(site, actor.username, current, actor.address or "")
    hashed = _hash(site, new)
    with site.store.writing() as database:
        if user is None or _find(database, actor.username) != user:
            refuse_fields({"current_password": Reason("wrong_password")})
        _replace_password(database, actor.id, hashed, _key(token))
        audit.record(site, database, actor, "password_changed")


def reset_password(site: Site, username: str, password: str | None) -> None:
    """From the command line. Every login ends, and with no password nobody can sign in."""
    hashed = password and _hash(site, password)
    with site.store.writing() as database:
        if (user := _find(database, username)) is None:
            raise not_found()
        _replace_password(database, user["id"], hashed, "")
        throttle.forgive(database, user["username"])
        if not password:
            suspend = "UPDATE customers SET status = 'suspended', revision = revision + 1"
            database.execute(f"{suspend} WHERE id = ?", (user["id"],))
        action = "password_reset" if password else "account_disabled"
        audit.record(site, database, None, action, subject=user["username"])


def everyone(site: Site) -> list[tuple[Actor, bool]]:
    """Each account, and whether it can sign in."""
    with site.store.reading() as database:
        rows = database.execute("SELECT * FROM users ORDER BY role, username").fetchall()
    return [(_actor(row, None), row["password"] is not None) for row in rows]


def _verified(site: Site, username: str, password: str, address: str) -> sqlite3.Row | None:
    name = _folded(username) if _USERNAME.fullmatch(_folded(username)) else "?"
    spent = throttle.spend(site, throttle.login_limits(name, address))
    with site.store.reading() as database:
        user = _find(database, name)
    is_right = _matches(site, user["password"] if user else None, password)
    with site.store.writing() as database:
        if is_right:
            throttle.refund(database, spent)
        else:  # an unknown name is not kept, since it may be a password in the wrong box
            subject = name if user else None
            audit.record(site, database, None, "login_failed", subject=subject, address=address)
    return user if is_right else None


def _matches(site: Site, hashed: str | None, password: str) -> bool:
    if hashed is None:
        _hash(site, password)
        return False
    try:
        with site.hashing:
            return site.hasher.verify(hashed, _encoded(password))
    except VerificationError:
        return False


def _hash(site: Site, password: str) -> str:
    with site.hashing:
        return site.hasher.hash(_encoded(password))


def _encoded(password: str) -> bytes:
    """The same for an accent however a keyboard composes it."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def _password_faults(password: str, username: str, field: str) -> dict[str, Reason]:
    if len(password) < SHORTEST_PASSWORD:
        return {field: Reason("short_password", {"least": SHORTEST_PASSWORD})}
    is_plain = len(set(password)) < 5 or _folded(password) == _folded(username)
    return {field: Reason("plain_password")} if is_plain else {}


def _replace_password(database: Database, user: int, hashed: str | None, kept: str) -> None:
    database.execute("UPDATE users SET password = ? WHERE id = ?", (hashed, user))
    database.execute("DELETE FROM logins WHERE user = ? AND token != ?", (user, kept))


def _find(database: Database, username: str) -> sqlite3.Row | None:
    query = "SELECT * FROM users WHERE username = ?"
    row: sqlite3.Row | None = database.execute(query, (_folded(username),)).fetchone()
    return row


def _actor(row: sqlite3.Row, address: str | None) -> Actor:
    return Actor(row["id"], row["username"], row["name"], row["role"], address)


def _folded(username: str) -> str:
    return username.strip().lower()


def _key(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
