"""Finding installed fonts for the characters that matplotlib's own font lacks."""

import contextlib

from matplotlib import font_manager

DEFAULT = "DejaVu Sans"


def families_for(characters: set[int]) -> list[str]:
    """The default family, then the fewest others that between them have these code points, where any do."""
    coverage = {}
    for path in sorted(font_manager.findSystemFonts()):  # matplotlib's own list may predate the font
        with contextlib.suppress(RuntimeError, OSError, ValueError):  # a bitmap or damaged font
            font = font_manager.get_font(path)
            if font.style_name in ("Regular", "Book", "Medium") and "Last Resort" not in font.family_name:
                coverage[font.family_name, path] = {code for code in characters if font.get_char_index(code)}
    families, missing = [DEFAULT], set(characters)
    while missing and coverage:
        family, path = max(coverage, key=lambda key: (len(coverage[key] & missing), "Sans" in key[0]))
        if not (found := coverage.pop((family, path)) & missing):
            break
        with contextlib.suppress(RuntimeError, OSError, ValueError):
            font_manager.fontManager.addfont(path)
            families, missing = [*families, family], missing - found
    return families
