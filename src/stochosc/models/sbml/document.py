"""From a file to libsbml's model, refusing by name all that cannot be honoured."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from stochosc.errors import InputError
from stochosc.spreadsheets.decoding import read_bytes, unicode_encoding

MAX_BYTES = 20_000_000
MAX_XML_DEPTH = 200  # libsbml reads by recursion, and a deeper file could crash it

_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh")
# The numbers of SBML's rules for annotations and notes, which say nothing of the dynamics.
_REMARK_RULES = (*range(10401, 10405), *range(10801, 10806), *range(99401, 99408))


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "reading SBML needs python-libsbml; run pip install 'stochosc[sbml]'."
        ) from None
    return libsbml


def read_document(path: Path) -> Any:
    """Its model lives only as long as the document does."""
    libsbml = library()
    document = libsbml.readSBMLFromString(_xml(read_bytes(path, MAX_BYTES)))
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        name = plugin.getPackageName()
        if document.getLevel() > 2 and name != "l3v2extendedmath" and plugin.getRequired():
            advice = "flatten the model" if name == "comp" else "export the model without it"
            raise InputError(f"the package '{name}' cannot be honoured; {advice}.")
    for error in map(document.getError, range(document.getNumErrors())):
        matters = error.getErrorId() not in _REMARK_RULES and error.getPackage() in ("core", "")
        if matters and error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            detail = error.getMessage().strip().splitlines()[-1].strip()
            raise InputError(
                f"line {error.getLine()} is not valid SBML: {error.getShortMessage()}. "
                f"{detail:.300} Correct it, or export the model again."
            )
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise InputError("this file of level 1 cannot be converted; export it as level 2 or 3.")
    if document.getModel() is None:
        raise InputError("the file holds no model; check the path.")
    _refuse_unsupported(document.getModel())
    return document


def _xml(content: bytes) -> str:
    """As UTF-8 with the same line numbers. All that counts is ASCII, whatever the code page."""
    if content.startswith(_ARCHIVES):
        raise InputError("the file is an archive; unpack it, and name the model's XML file.")
    text = content.decode(unicode_encoding(content), errors="replace")
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text).rstrip("\0\x1a")
    depth = 0

    def descend(*_: object) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_XML_DEPTH:
            raise InputError(f"the XML is nested more than {MAX_XML_DEPTH} deep; simplify it.")

    def ascend(*_: object) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entities(*_: object) -> None:
        raise InputError("a DOCTYPE is not read, since it can pull in other files; remove it.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = descend, ascend
    parser.StartDoctypeDeclHandler = refuse_entities
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"the file is not XML: {error}. Export the model as SBML.") from None
    return '<?xml version="1.0" encoding="UTF-8"?>' + text


def _refuse_unsupported(model: Any) -> None:
    def named(element: Any) -> str:
        return f"'{element.getId():.64}'" if element.getId() else f"in line {element.getLine()}"

    for event in model.getListOfEvents():
        raise InputError(
            f"the event {named(event)} cannot be honoured. Remove it; a threshold with a reset "
            "can be added under 'jumps', with 'when'."
        )
    for constraint in model.getListOfConstraints():
        raise InputError(f"the constraint {named(constraint)} cannot be honoured; remove it.")
    for rule in (rule for rule in model.getListOfRules() if rule.isAlgebraic()):
        raise InputError(
            f"the algebraic rule {named(rule)} cannot be honoured; solve it for one quantity, "
            "and make it an assignment rule."
        )
    for reaction in model.getListOfReactions():
        if reaction.getReversible():
            raise InputError(
                f"the reaction {named(reaction)} is reversible, and its one net rate does not say "
                'how often it goes each way. Split it into two, each with reversible="false".'
            )
        if reaction.getFast():
            raise InputError(
                f"the reaction {named(reaction)} is marked as fast, which cannot be honoured; "
                'give it its true rate and fast="false".'
            )
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            raise InputError(f"the reaction {named(reaction)} has no kinetic law; add one.")
