"""ECGs in XML. Entities are refused, and no DTD or schema is fetched."""

import re
from io import StringIO
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from cardiomap.core import FormatError
from cardiomap.core.limits import DEEPEST_NESTING, MOST_XML_ELEMENTS
from cardiomap.io.files import damaged, unreadable
from cardiomap.io.recordings import aecg, cardiosoft, ecgdatakit_files, muse
from cardiomap.io.recordings.contents import FileContents, Options
from cardiomap.io.text import read_text


def read(path: Path, options: Options) -> FileContents:
    root = parse(path, read_text(path))
    if root.tag == "RestingECG":
        return muse.from_xml(path, root)
    if root.tag == "AnnotatedECG":
        return aecg.from_xml(path, root)
    if root.tag == "CardiologyXML":
        return cardiosoft.from_xml(path, root)
    if root.tag == "restingecgdata":
        return ecgdatakit_files.read(path, "Philips XML")
    if root.tag == "ECG" and root.find("CHANNEL") is not None:
        return ecgdatakit_files.read(path, "Mortara XML")
    raise FormatError(
        f"{path.name} is XML, but not that of GE MUSE, GE CardioSoft, Philips, Mortara or HL7 aECG. Export it as "
        "one of these, or as EDF."
    )


def parse(path: Path, text: str) -> Element:
    """The tree, with tags that have no namespace."""
    # Exports often declare another encoding than they have, so the parser gets text and no declaration.
    text = re.sub(r"\A<\?xml[^>]*\?>", "", text.lstrip())
    depth, element = 0, Element("")
    try:
        for count, (event, element) in enumerate(ElementTree.iterparse(StringIO(text), ("start", "end"))):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > DEEPEST_NESTING or count > 2 * MOST_XML_ELEMENTS:
                raise FormatError(
                    f"{path.name} is past the limits of {DEEPEST_NESTING} levels of nesting and {MOST_XML_ELEMENTS} "
                    "elements, so it is no ordinary ECG. Export it again."
                )
    except DefusedXmlException:
        raise unreadable(path, "defines XML entities, which are never expanded. Export it without.") from None
    except ParseError as error:
        raise damaged(path, f"its XML breaks off or is faulty at line {error.position[0]}") from None
    return element
