"""The options that name a billing period."""

from typing import Annotated

import typer

Month = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM", help="Only this month, by the grid's local clock."),
]
From = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="Only from this date or time on.")
]
To = Annotated[
    str | None,
    typer.Option("--to", metavar="DATE", help="Only before this date or time, which is left out."),
]
Timezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The period's clock. [default: the grid's own]"),
]
