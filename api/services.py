"""What a running server is made of, and how it is put together."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from ..agents.commands import Intake
from ..agents.manager import Manager
from ..agents.rulebooks import Rulebooks, install_first_rules
from ..agents.runner import Runner
from ..ontology.vocabulary import Vocabulary, load_vocabulary
from ..store.database import Store
from ..store.exclusion import exclusive
from .access.gate import Gate
from .settings import Settings


@dataclass(frozen=True, slots=True)
class Services:
    """Routes read from `store`, and change patients only through `intake`.

    Each of `checks` gives what is wrong with one part, or None, for the health check.
    """

    settings: Settings
    vocabulary: Vocabulary
    store: Store
    rulebooks: Rulebooks
    intake: Intake
    gate: Gate
    checks: dict[str, Callable[[], str | None]] = field(default_factory=dict)


@contextmanager
def open_services(settings: Settings) -> Iterator[Services]:
    vocabulary = load_vocabulary(settings.ontology)
    rulebooks = Rulebooks(vocabulary, settings.engine)
    with ExitStack() as stack:
        store = stack.enter_context(exclusive(settings.database or settings.data))
        install_first_rules(store, vocabulary)
        intake = stack.enter_context(Runner(Manager(store, rulebooks, settings.sensing)))
        yield Services(settings, vocabulary, store, rulebooks, intake, Gate(store))
