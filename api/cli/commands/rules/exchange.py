"""Rules to and from SWRL, and the comparison of the engines."""

import typer

app = typer.Typer()
