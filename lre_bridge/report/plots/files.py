"""Figures as the content of files, with real text and the fonts that it needs."""

import base64
import html
import io
import re
from collections.abc import Sequence

from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text


def as_pdf(figures: Sequence[Figure], description: str) -> bytes:
    file = io.BytesIO()
    with PdfPages(file, metadata={"Subject": description, "CreationDate": None}) as pages:
        for figure in figures:
            pages.savefig(_laid_out(figure))
    return file.getvalue()


def as_png(figure: Figure, description: str) -> bytes:
    file = io.BytesIO()
    _laid_out(figure).savefig(file, format="png", metadata={"Description": description})
    return file.getvalue()


def as_svg(figure: Figure, description: str) -> str:
    file = io.StringIO()
    _laid_out(figure).savefig(file, format="svg", metadata={"Description": description, "Date": None})
    svg = file.getvalue()
    texts = "".join(re.findall(r"<text\b.*?</text>", svg, re.DOTALL))
    letters = set(html.unescape(re.sub(r"<[^>]*>", "", texts))) - {"\n"}
    return svg.replace("</style>", f"{_font_faces(figure, letters)}</style>", 1)


def _laid_out(figure: Figure) -> Figure:
    """Once, where saving would draw it all a second time to do so."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine("none")
    return figure


def _font_faces(figure: Figure, letters: set[str]) -> str:
    """Each of the figure's fonts, cut down to the letters that no font before it has."""
    faces = {}
    for font in {text.get_fontproperties() for text in figure.findobj(Text) if text.get_text()}:
        missing = set(map(ord, letters))
        for family in font.get_family():
            own = font.copy()
            own.set_family(family)
            path = findfont(own)
            face = TTFont(path, fontNumber=0, recalcTimestamp=False)
            if (present := missing & set(face.getBestCmap() or ())) and str(path) not in faces:
                faces[str(path)] = _font_face(
                    face, present, f"font-weight: {font.get_weight()}; font-style: {font.get_style()}"
                )
            if not (missing := missing - present):
                break
    return "".join(face for _, face in sorted(faces.items()))


def _font_face(face: TTFont, codes: set[int], variant: str) -> str:
    """With its range, so that it can stand beside another part of the same font in one page."""
    family, file = face["name"].getBestFamilyName(), io.BytesIO()
    options = subset.Options(hinting=False, layout_features=["kern"])
    options.drop_tables = [*options.drop_tables, "FFTM"]  # FontForge's dates, which fontTools would warn of
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=codes)
    cutter.subset(face)
    face.flavor = "woff"
    face.save(file)
    source = f"url(data:font/woff;base64,{base64.b64encode(file.getvalue()).decode()})"
    covered = ",".join(f"U+{code:X}" for code in sorted(codes))
    return f"@font-face{{font-family: '{family}'; {variant}; unicode-range: {covered}; src: {source}}}"
