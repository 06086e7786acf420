"""A small file of each kind that linguists' tools write."""

TRAINING = """\
1	Dogs	dog	N	_	_	_	_	_	_
2	bark	bark	V	_	_	_	_	_	_
3	.	.	P	_	_	_	_	_	_

1	Cats	cat	N	_	_	_	_	_	_
2	&	&	C	_	_	_	_	_	_
3	fish	fish	N	_	_	_	_	_	_
4	sleep	sleep	V	_	_	_	_	_	_
5	.	.	P	_	_	_	_	_	_

1	Cats	cat	N	_	_	_	_	_	_
2	fish	fish	V	_	_	_	_	_	_
3	.	.	P	_	_	_	_	_	_

1-2	du	_	_	_	_	_	_	_	_
1	de	de	A	_	_	_	_	_	_
2	le	le	D	_	_	_	_	_	_
3	fish	fish	N	_	_	_	_	_	_

"""
TEI = """<?xml version="1.0"?>
<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader><title>Cats</title></teiHeader>
<text><body><p n="1"><hi>Dogs</hi> bark.<!-- sure --></p></body></text></TEI>
"""
FLEXTEXT = """<?xml version="1.0" encoding="utf-8"?>
<document version="2"><interlinear-text><item type="title" lang="en">Pets</item><paragraphs><paragraph><phrases>
<phrase><words>
  <word><item type="txt" lang="qaa">Cats</item></word>
  <word><item type="txt" lang="qaa">fish</item>
    <morphemes><morph type="stem"><item type="cf" lang="qaa">fish</item></morph></morphemes>
    <item type="pos" lang="en">N</item></word>
  <word><item type="punct" lang="qaa">.</item></word>
</words></phrase>
<phrase><item type="txt" lang="qaa">Dogs bark.</item><words/></phrase>
</phrases></paragraph></paragraphs></interlinear-text></document>
"""
TOOLBOX = r"""\_sh v3.0 400 Text

\ref 1
\tx Dögs    bark
\mb dog -s  bark
\ps n   -pl v

\tx loudly.
\mb loud -ly
\ps adv  -sfx
\ft A translation.

\ref 2
\tx Cats
sleep
"""
LIFT = """<lift version="0.13">
<header><ranges><range id="grammatical-info" href="file://C:/a/b%20c.lift-ranges"/></ranges></header>
<entry id="dog"><lexical-unit><form lang="qaa"><text>dog</text></form>
  <form lang="ipa"><text>dɒg</text></form></lexical-unit>
  <variant><form lang="qaa"><text>dawg</text></form></variant><sense><grammatical-info value="Noun"/></sense></entry>
<entry id="hound"><lexical-unit><form lang="qaa"><text>dogge</text></form></lexical-unit>
  <relation type="_component-lexeme" ref="dog"><trait name="variant-type" value="Spelling"/></relation></entry>
<entry><lexical-unit><form lang="qaa"><text>bar</text></form></lexical-unit>
  <citation><form lang="qaa"><text>bark</text></form></citation>
  <sense><grammatical-info value="Intransitive verb"/>
  <subsense><grammatical-info value="Noun"/></subsense></sense></entry>
<entry><lexical-unit><form lang="qaa"><text>s</text></form></lexical-unit><trait name="morph-type" value="suffix"/>
  <sense><grammatical-info value="Plural"/></sense></entry>
<entry dateDeleted="2020-01-01"><lexical-unit><form lang="qaa"><text>gone</text></form></lexical-unit></entry>
</lift>
"""
TEI_DICTIONARY = """<TEI xmlns="http://www.tei-c.org/ns/1.0"><text><body>
<entry><form type="lemma"><orth>dog</orth><form type="inflected"><orth>dogs</orth></form></form>
  <gramGrp><gram type="pos">n</gram><gram type="gender">m</gram></gramGrp>
  <sense><cit type="trans"><form><orth>aboyer</orth></form><gramGrp><pos>x</pos></gramGrp></cit></sense>
  <re><form><orth>dogged</orth></form><gramGrp><pos>adj</pos></gramGrp></re></entry>
<entry><form><orth>bark</orth></form>
  <hom><gramGrp><pos>v</pos></gramGrp></hom><hom><gramGrp><pos>n</pos></gramGrp></hom></entry>
</body></text></TEI>
"""


def _tier(name, kind, annotations, parent=None):
    wrapped = "".join(f"<ANNOTATION>{annotation}</ANNOTATION>\n" for annotation in annotations)
    under = f' PARENT_REF="{parent}"' if parent else ""
    return f'<TIER LINGUISTIC_TYPE_REF="{kind}"{under} TIER_ID="{name}">\n{wrapped}</TIER>\n'


def _annotation(kind, number, attributes, text):
    value = f"<ANNOTATION_VALUE>{text.replace('&', '&amp;')}</ANNOTATION_VALUE>"
    return f'<{kind}_ANNOTATION ANNOTATION_ID="a{number}" {attributes}>{value}</{kind}_ANNOTATION>'


def eaf_with(divisions):
    """Each division is of the first speaker's annotation, and is stored backwards."""
    times = 'TIME_SLOT_REF1="ts1" TIME_SLOT_REF2="ts2"'
    tiers = _tier("tx@A", "speech", [_annotation("ALIGNABLE", 1, times, "Cats & fish sleep")])
    tiers += _tier("tx@B", "speech", [_annotation("ALIGNABLE", 2, times, "Dogs bark.")])
    tiers += _tier("ft@A", "free", [_annotation("REF", 3, 'ANNOTATION_REF="a1"', "Ils dorment")], "tx@A")
    for first, (name, values) in zip(range(10, 99, 10), divisions.items(), strict=False):
        links = ['ANNOTATION_REF="a1"' + f' PREVIOUS_ANNOTATION="a{first + n - 1}"' * bool(n) for n in range(9)]
        annotations = [_annotation("REF", first + n, links[n], value) for n, value in enumerate(values)]
        tiers += _tier(name, "part", annotations[::-1], "tx@A")
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<ANNOTATION_DOCUMENT AUTHOR="" DATE="2020-01-01T00:00:00Z" FORMAT="3.0" VERSION="3.0"
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="EAFv3.0.xsd">
<HEADER TIME_UNITS="milliseconds"><PROPERTY NAME="lastUsedAnnotationId">3</PROPERTY></HEADER>
<TIME_ORDER><TIME_SLOT TIME_SLOT_ID="ts1" TIME_VALUE="0"/><TIME_SLOT TIME_SLOT_ID="ts2" TIME_VALUE="900"/></TIME_ORDER>
{tiers}<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="speech" TIME_ALIGNABLE="true"/>
<LINGUISTIC_TYPE CONSTRAINTS="Symbolic_Association" LINGUISTIC_TYPE_ID="free" TIME_ALIGNABLE="false"/>
<LINGUISTIC_TYPE CONSTRAINTS="Symbolic_Subdivision" LINGUISTIC_TYPE_ID="part" TIME_ALIGNABLE="false"/>
<CONSTRAINT DESCRIPTION="" STEREOTYPE="Symbolic_Association"/>
</ANNOTATION_DOCUMENT>
"""


EAF = eaf_with({})
