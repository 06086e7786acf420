"""The parts of a compound tag, such as NOUN|Case=Acc, B-NP or at-hl."""

import re


def parts_of(tag: str) -> frozenset[str]:
    return frozenset(re.split("[|;]" if "=" in tag else r"[-|;+:.,]", tag)) - {"", "_"}
