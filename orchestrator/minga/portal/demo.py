"""A portal to try: the example's ten made-up customers, its network, and its request."""

import shutil
from datetime import timedelta
from pathlib import Path

import yaml

from minga.demand_response.programme import Terms
from minga.demand_response.reading import EXAMPLE, read_request
from minga.errors import InputError
from minga.portal import accounts, customers, workflow
from minga.portal.audit import Actor, Role
from minga.portal.site import PROGRAMME_NAME, Site
from minga.portal.store import STORE_NAME

_NETWORK = ("grid.yaml", "load.csv")


def write_files(folder: Path) -> None:
    for name in (STORE_NAME, PROGRAMME_NAME, *_NETWORK):
        if (folder / name).exists():
            raise InputError(
                f"{folder} already holds {name}. Leave out --demo to serve that portal, "
                "or choose another folder with --data."
            )
    rules = yaml.safe_load(EXAMPLE.read_bytes())
    del rules["request"], rules["customer_table"]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        text = yaml.safe_dump(
            rules | {"name": "Demo · IEEE 14"}, sort_keys=False, allow_unicode=True
        )
        (folder / PROGRAMME_NAME).write_text(text, encoding="utf-8")
        for name in _NETWORK:
            shutil.copyfile(EXAMPLE.with_name(name), folder / name)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder with --data."
        ) from None


def populate(site: Site) -> list[tuple[Actor, str]]:
    """Each new account and its random password."""
    example, made = read_request(EXAMPLE), []

    def add(username: str, name: str, role: Role) -> Actor:
        password = accounts.random_password()
        made.append((accounts.create(site, username, name, password, role), password))
        return made[-1][0]

    operator = add("operator", "Example Grid Operator", "operator")
    aggregator = add("aggregator", "Example Aggregator", "aggregator")
    for name, given in example.customers.items():
        customer = add(name.lower().removeprefix("example ").replace(" ", "-"), name, "customer")
        customers.set_terms(
            site, customer, Terms(**given.model_dump(include={*Terms.model_fields}))
        )
        admission = {"revision": 1, "status": "active", "fixed_cost": given.fixed_cost}
        customers.admit(
            site, aggregator, customer.id, customers.Admission.model_validate(admission)
        )
    workflow.ask(site, operator, site.today() + timedelta(days=1), example.powers)
    return made
