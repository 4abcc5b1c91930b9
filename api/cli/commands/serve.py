"""`vitalkb serve`."""

import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Data, Database, Engine, HeartMethod, Host, Model, Ontology, Port, Upright

if TYPE_CHECKING:
    from ...services import Services

app = typer.Typer()

Pem = Annotated[Path | None, typer.Option(metavar="PEM", rich_help_panel="TLS")]


@app.command()
def serve(
    data: Data = Path("vitalkb-data"),
    port: Port = 8000,
    host: Host = "127.0.0.1",
    database: Database = None,
    ontology: Ontology = None,
    engine: Engine = "native",
    model: Model = None,
    upright: Upright = None,
    heart_method: HeartMethod = "standard",
    keep_signals: Annotated[
        float, typer.Option(min=0.1, metavar="HOURS", help="How long raw signals are kept.")
    ] = 6,
    keep_history: Annotated[
        float | None,
        typer.Option(
            min=1, metavar="DAYS", help="How long observations and alerts are kept. Default: always."
        ),
    ] = None,
    tls_certificate: Pem = None,
    tls_key: Pem = None,
) -> None:
    """Run the server. VITALKB_ADMIN_TOKEN sets the first admin token; else one is made and shown once."""
    from ....agents.team import Sensing
    from ...running import run_server
    from ...settings import Settings

    settings = Settings(
        data=data,
        database=database,
        host=host,
        port=port,
        tls_certificate=tls_certificate,
        tls_key=tls_key,
        ontology=tuple(ontology or ()),
        engine=engine,
        sensing=Sensing(upright, model, heart_method).checked(),
        keep_signals_s=keep_signals * 3600,
        keep_history_s=keep_history and keep_history * 86400,
    )
    run_server(settings, _greet, [_first_admin])


def _first_admin(services: "Services") -> nullcontext[None]:
    made = services.gate.set_first_admin(os.environ.get("VITALKB_ADMIN_TOKEN", "").strip() or None)
    if made:
        print(f"Admin token, shown only now: {made}", flush=True)
    return nullcontext()


def _greet(services: "Services") -> None:
    print(f"vitalkb is at {services.settings.url}/ (not a certified medical device)", flush=True)
