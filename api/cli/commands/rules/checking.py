"""What is done before rules are in force: check, test, backtest."""

import typer

app = typer.Typer()
