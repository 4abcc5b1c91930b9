"""Reads an Observation resource: its subject, its time, and the values that the ontology knows."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any, TypeVar

from ...ontology.errors import InputError
from ...ontology.observation import Value
from ...ontology.terms import Property
from ...ontology.times import parse_time
from ...ontology.vocabulary import Vocabulary
from .outcomes import Refusal, Resource
from .resources import LOINC, OURS, UCUM

_T = TypeVar("_T")

_MEASURED = ("final", "preliminary", "amended", "corrected", "unknown")
_NOT_MEASURED = {
    "registered": "It has no result yet, so nothing was stored.",
    "cancelled": "It was cancelled, so nothing was stored.",
    "entered-in-error": "It was entered in error, so nothing was stored. An earlier copy is not removed.",
}
_JSON_TYPES = {dict: "an object", list: "a list", str: "a string"}


@dataclass
class Report:
    """What one Observation says. `when` is as written, since a date alone needs the patient's zone."""

    subject: str
    when: str = ""
    sensor: str | None = None
    values: dict[str, Value] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def date_only(self) -> bool:
        return "T" not in self.when

    def time(self, zone: tzinfo) -> float:
        """A date alone counts as the start of that day."""
        try:
            if not self.date_only:
                return parse_time(self.when)
            if re.fullmatch(r"\d{4}-\d\d-\d\d", self.when):
                return parse_time(datetime.fromisoformat(self.when).replace(tzinfo=zone).isoformat())
            problem = "It needs at least a day, such as 2026-03-01."
        except (InputError, ValueError) as error:
            problem = str(error)
        raise Refusal(f"Unusable time: {problem}", "value", "Observation.effective")


def element(parent: Mapping[str, Any], name: str, kind: type[_T], path: str) -> _T:
    """An element of the right JSON type. One that is absent is empty."""
    found = parent.get(name)
    if found is not None and not isinstance(found, kind):
        raise Refusal(f"{path}.{name} must be {_JSON_TYPES[kind]}.", "structure", f"{path}.{name}", 400)
    return kind() if found is None else found


def objects(parent: Mapping[str, Any], name: str, path: str) -> Iterator[tuple[Resource, str]]:
    """The items of a repeating element, each with its path."""
    for index, item in enumerate(element(parent, name, list, path)):
        if not isinstance(item, dict):
            raise Refusal(f"{path}.{name} must be a list of objects.", "structure", f"{path}.{name}", 400)
        yield item, f"{path}.{name}[{index}]"


def expect(resource: object, resource_type: str) -> Resource:
    if not isinstance(resource, dict) or resource.get("resourceType") != resource_type:
        raise Refusal(f'Expected a resource whose resourceType is "{resource_type}".', "structure", None, 400)
    if resource.get("modifierExtension"):
        path = f"{resource_type}.modifierExtension"
        raise Refusal(
            "A modifier extension may change the meaning, and none is known here.", "extension", path
        )
    return resource


def read_observation(given: object, vocabulary: Vocabulary) -> Report:
    resource, path = expect(given, "Observation"), "Observation"
    status = element(resource, "status", str, path)
    if status not in (*_MEASURED, *_NOT_MEASURED):
        raise Refusal(
            'status is missing or unknown. Give one such as "final".', "required", "Observation.status"
        )
    report = Report(_subject(resource))
    if status in _NOT_MEASURED:
        report.warnings.append(_NOT_MEASURED[status])
        return report
    parts = [(resource, path), *objects(resource, "component", path)]
    known = [(part, at, _property(part, at, vocabulary)) for part, at in parts]
    if not any(found for _, _, found in known):
        if not resource.get("hasMember"):
            raise _unknown_code(resource, vocabulary)
        report.warnings.append("A panel holds no values, so nothing was stored. Send its members.")
        return report
    for part, at, found in known:
        _add(report, part, at, found, vocabulary)
    if status in ("amended", "corrected"):
        report.warnings.append(f"It is {status}, but an earlier copy is not removed from the history.")
    report.when, report.sensor = _when(resource), _sensor(resource)
    return report


def _subject(resource: Resource) -> str:
    subject = element(resource, "subject", dict, "Observation")
    identifier = element(subject, "identifier", dict, "Observation.subject")
    reference = element(subject, "reference", str, "Observation.subject")
    named = reference or element(identifier, "value", str, "Observation.subject.identifier")
    if not named:
        raise Refusal(
            'The subject is missing. Give it as {"reference": "Patient/ID"}.',
            "required",
            "Observation.subject",
        )
    return reference or f"Patient/{named}"


def _when(resource: Resource) -> str:
    period = element(resource, "effectivePeriod", dict, "Observation")
    # A value that covers a period is known at its end.
    candidates = [
        (resource, "effectiveDateTime"),
        (resource, "effectiveInstant"),
        (period, "end"),
        (period, "start"),
    ]
    for parent, name in candidates:
        if when := element(parent, name, str, "Observation"):
            return when
    raise Refusal(
        "The time of measurement is missing. Give effectiveDateTime.", "required", "Observation.effective"
    )


def _sensor(resource: Resource) -> str | None:
    device = element(resource, "device", dict, "Observation")
    name = next(
        filter(None, (element(device, key, str, "Observation.device") for key in ("display", "reference"))),
        "",
    )
    return "".join(filter(str.isprintable, name))[:100].strip() or None


def _codes(concept: Resource, path: str) -> list[tuple[str, str]]:
    return [
        (element(c, "system", str, at), element(c, "code", str, at))
        for c, at in objects(concept, "coding", path)
    ]


def _property(part: Resource, path: str, vocabulary: Vocabulary) -> Property | None:
    for system, code in _codes(element(part, "code", dict, path), f"{path}.code"):
        for known in vocabulary.properties.values():
            if known.origin == "observed" and code in {LOINC: known.loinc, OURS: (known.name,)}.get(
                system, ()
            ):
                return known
    return None


def _unknown_code(resource: Resource, vocabulary: Vocabulary) -> Refusal:
    given = ", ".join(
        f"{system}|{code}" for system, code in _codes(resource.get("code") or {}, "Observation.code")
    )
    known = ", ".join(f"{p.loinc[0]} ({p.label})" for p in vocabulary.properties.values() if p.loinc)
    return Refusal(
        f"No property has the code {given or 'that was given':.300}."
        f" The ontology knows these of {LOINC}: {known}.",
        "not-supported" if given else "required",
        "Observation.code",
    )


def _add(report: Report, part: Resource, path: str, known: Property | None, vocabulary: Vocabulary) -> None:
    key = next((key for key in part if key.startswith("value") and part[key] is not None), None)
    if known is None:
        if key:
            report.warnings.append(f"{path} has a code that no property has, and was not stored.")
    elif key is not None:
        try:
            value = _value(part, key, path, known, vocabulary)
        except Refusal:
            raise
        except InputError as error:
            raise Refusal(f"{path}: {error}", "value", f"{path}.value") from None
        if report.values.setdefault(known.name, value) != value:
            raise Refusal(f"{known.name} has two values. Send an Observation for each.", "invariant", path)
    elif part.get("dataAbsentReason"):
        report.warnings.append(f"The value of {known.name} is absent, so none was stored.")
    else:
        raise Refusal(f"{path} has neither a value nor a dataAbsentReason.", "required", f"{path}.value")


def _value(part: Resource, key: str, path: str, known: Property, vocabulary: Vocabulary) -> Value:
    if key == "valueQuantity":
        return _quantity(element(part, key, dict, path), f"{path}.{key}", known, vocabulary)
    if key == "valueCodeableConcept":
        concept = element(part, key, dict, path)
        ours = [code for system, code in _codes(concept, f"{path}.{key}") if system == OURS]
        return known.checked(ours[0] if ours else concept.get("text"))
    if key not in ("valueBoolean", "valueString", "valueInteger") or known.unit:
        raise InputError(f"{key:.40} cannot hold {known.name}. Use valueQuantity, with a UCUM unit.")
    return known.checked(part[key])


def _quantity(quantity: Resource, path: str, known: Property, vocabulary: Vocabulary) -> Value:
    if quantity.get("comparator"):
        raise InputError("a value with a comparator is a bound, not a reading. Send the measured value.")
    coded = element(quantity, "system", str, path) in (UCUM, "")
    text = (coded and element(quantity, "code", str, path)) or element(quantity, "unit", str, path)
    if known.unit is None:
        return known.checked(quantity.get("value"))
    if not text:
        raise InputError(f"{known.name} has no unit. Give its UCUM code, such as {known.unit.code}.")
    # In UCUM, what stands in braces is only a remark: {beats}/min is /min.
    unit = vocabulary.find_unit(text) or vocabulary.find_unit(re.sub(r"\{[^}]*\}", "", text[:100]))
    if unit is None:
        fitting = ", ".join(u.code for u in vocabulary.units.values() if u.dimension == known.unit.dimension)
        raise InputError(f"unknown unit {text!r:.40}. Give {known.name} in one of: {fitting}.")
    return known.checked(quantity.get("value"), unit)
