"""An unlisted word has the tags of the headwords that it is linked to."""

from hmmtag.common.arrays import Floats
from hmmtag.model.sparse import TagLists
from hmmtag.training.emissions.words.data.vocabulary import TrainingVocabulary


def propose(vocabulary: TrainingVocabulary, frequencies: Floats) -> TagLists:
    return vocabulary.linked_tags
