# The model of how words are made from a dictionary's headwords:
#
#     P(word, headword, tag) = P(tag) P(headword | tag) P(front rule | headword, tag) P(back rule | headword, tag)
#
# An *entry* is a headword with one of its tags. A *rule* removes some letters from one end of it, and adds others.
# A *link* joins a word to an entry, through a stem that they share. docs/methods.md has the formulas.
# Stored models hold only the links, and are scored by this code.

# All counts are in one Counter. Each of these is hashed into the keys of one sort of count.
cdef enum Table:
    RULE  # the links that use a rule
    REMOVAL  # the links that remove some letters, whatever they add
    DISCOUNTED  # what the discount took from the rules with a removal
    ELIGIBLE  # the links whose headword has the letters of a removal
    ADDED  # the letter model of what rules add
    AFFIX  # the affixes that the dictionary lists, and the strings that rules add
    SPELLING  # the letter model of whole words
    LISTED  # the words that a rule makes, and that the dictionary lists
    EXPECTED  # how many it would list if they were all new words

cdef enum:  # the ends of a word
    FRONT, BACK, END_COUNT

cdef enum:
    BACK_UNDER_TAG = 2  # the column after those of the ends, in what `tags_of` returns
    KEYS_A_LINK = 4 * LEVELS * (LONGEST_LINKED + 1) + 32  # the most that counting one link can add

cdef double LEAST_COUNTED = 1e-3  # a link with a lower posterior is not counted
cdef double LEAST_POSTERIOR = 1e-5  # and one with a lower posterior than this is dropped

# P(tag) and P(headword | tag)
cdef double TAG_PSEUDO_COUNT = 0.01
cdef double ENTRY_PSEUDO_COUNT = 0.3
cdef double ATTESTED_COUNT = 3  # for a headword that the text has

# P(rule | headword, tag)
cdef double DISCOUNT = 0.8
cdef double NOVEL_COUNT = 0.01  # so that a removal that was never seen is possible
cdef double ELIGIBLE_PSEUDO_COUNT = 10

# Chains of affixes
cdef double AFFIX_ODDS = 3  # for each affix of a chain, beside its share of all affixes
cdef double ONE_LETTER_ODDS = 0.3  # since any string can be cut into affixes of one letter
cdef double AFFIX_PSEUDO_COUNT = 20
cdef int32_t SHORTEST_CHAINED_STEM = 3  # a shorter one is in many words by chance

# The smoothing of the letter models
cdef double ADDED_STRENGTH = 20
cdef double SPELLING_STRENGTH = 10

# Without these penalties, chance links to a small dictionary teach the letter model, which then makes more of them.
cdef double NOVEL_FRONT_ODDS = 0.1
cdef double NOVEL_BACK_ODDS = 0.4
cdef double NOVEL_LETTER_ODDS = 0.75
cdef double REMOVED_LETTER_ODDS = 0.3
ODDS_OF_REMOVED_LETTER = REMOVED_LETTER_ODDS

# Derivation
cdef double RARE_RULE = 3  # links; the rules with fewer are pooled, and the others back off to them
cdef double RARE_STRENGTH = 0.3
cdef double DERIVED_SCALE = 0.8
cdef double LEAST_DIVISOR = 1e-9


cdef struct Rule:
    uint64_t kind  # a hash of the end and the tag
    uint64_t removal  # of those and the removed letters
    uint64_t key  # of the whole rule
    Letters added  # from the stem outwards
    int32_t stem_length
    bint changes  # whether it removes or adds anything


cdef inline uint64_t with_letters(uint64_t state, Letters letters) noexcept nogil:
    """Hash some letters into a key."""
    cdef int32_t at
    for at in range(letters.length):
        state = mix(state, letters.first[at * letters.step])
    return state


cdef inline uint64_t removal_of(int32_t end, int32_t tag, Word headword, int32_t size) noexcept nogil:
    """Return the key for removing `size` letters from one end of an entry."""
    cdef uint64_t removed = ending(headword, size) if end == BACK else span(headword, 0, size)
    return mix(mix(mix(end, RULE), tag), removed)


cdef inline Letters letters_from(Word word, int32_t start) noexcept nogil:
    return Letters(word.lower + start, word.length - start, 1)


cdef inline Letters letters_before(Word word, int32_t start) noexcept nogil:
    """Return word[:start], to be read backwards."""
    return Letters(word.lower + start - 1, start, -1)


cdef object grown(array, int64_t filled, int64_t rows):
    """Return an array of this many rows that begins with the filled rows of another."""
    result = np.empty((rows, *array.shape[1:]), array.dtype)
    result[:filled] = array[:filled]
    return result


@cython.final
cdef class LinkedWords:
    """Some words, each with a list of links. Those of word w are numbered from starts[w] up to starts[w + 1]."""

    cdef Text text
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] entries  # by link
    cdef const uint8_t[:, ::1] alignments  # [link, field of Alignment]
    cdef double[::1] values  # by link, its probability

    def __init__(self, Text text not None, starts, entries, alignments, values):
        self.text = text
        self.starts = starts
        self.entries = entries
        self.alignments = alignments
        self.values = values


@cython.final
cdef class Linker:
    """The model's counts, with which it finds and scores links.

    The entries of headword h are numbered from starts[h] up to starts[h + 1].
    Threads may share `spelled`, `candidates`, `score` and `tags_of`, which only read.
    """

    cdef Text headwords
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] tags, headword_of  # by entry
    cdef const double[:, ::1] entry_odds  # [entry, letters removed from its back]: a weight on its links
    cdef int32_t tag_count
    cdef int32_t most_entries  # of a headword
    cdef StemIndex index

    cdef Counter counts
    cdef double[::1] entry_counts  # by entry: its links and pseudo-counts
    cdef double[::1] tag_totals  # by tag: the sum of those
    cdef double[::1] tag_links  # by tag: its links alone
    cdef double link_total, word_total
    cdef double affix_totals[END_COUNT]

    def __init__(
        self, Text headwords not None, starts, tags, int32_t tag_count, Text prefixes not None, Text suffixes not None,
        entry_odds not None,
    ):
        self.headwords = headwords
        self.starts = starts
        self.tags = tags
        self.headword_of = np.repeat(np.arange(headwords.size, dtype=np.int32), np.diff(starts))
        self.tag_count = tag_count
        self.entry_odds = entry_odds
        self.most_entries = np.diff(starts).max(initial=0)
        self.counts = Counter()
        self.entry_counts = np.full(len(tags), ENTRY_PSEUDO_COUNT)
        self.tag_totals = ENTRY_PSEUDO_COUNT * np.bincount(tags, minlength=tag_count)
        self.tag_links = np.zeros(tag_count)
        self.count_affixes(prefixes, FRONT)
        self.count_affixes(suffixes, BACK)

    cdef inline Word headword_of_entry(self, int32_t entry) noexcept nogil:
        return self.headwords.word(self.headword_of[entry])

    cdef inline Rule rule(self, LinkedWords links, Word word, int64_t link, int32_t end) noexcept nogil:
        """Return the rule that a link applies at one end."""
        cdef int32_t entry = links.entries[link]
        cdef int32_t tag = self.tags[entry]
        cdef Word headword = self.headword_of_entry(entry)
        cdef int32_t word_start = links.alignments[link, WORD_START]
        cdef int32_t headword_start = links.alignments[link, HEADWORD_START]
        cdef int32_t stem_length = links.alignments[link, STEM_LENGTH]
        cdef int32_t removed
        cdef Rule rule
        if end == BACK:
            removed = headword.length - headword_start - stem_length
            rule.added = letters_from(word, word_start + stem_length)
        else:
            removed = headword_start
            rule.added = letters_before(word, word_start)
        rule.kind = mix(mix(end, ADDED), tag + 1)
        rule.removal = removal_of(end, tag, headword, removed)
        rule.key = with_letters(mix(rule.removal, RULE), rule.added)
        rule.stem_length = stem_length
        rule.changes = removed != 0 or rule.added.length != 0
        return rule

    # Finding links

    def index_stems(self, double least_count):
        """Index each headword, and each stem that is left of it by a removal with at least this count."""
        self.index = StemIndex(self.headwords)
        cdef int32_t headword, cut
        with nogil:
            for headword in range(self.headwords.size):
                self.index.add(headword, 0)
                for cut in range(1, MOST_BACK_CUT + MOST_FRONT_CUT + 1):
                    if self.is_usual_cut(headword, cut, least_count):
                        self.index.add(headword, cut)

    cdef inline bint is_usual_cut(self, int32_t headword, int32_t cut, double least_count) noexcept nogil:
        """Whether a cut leaves some of the headword, and its removal has this count under one of its tags."""
        cdef Word word = self.headwords.word(headword)
        cdef int32_t size = front_cut(cut) + back_cut(cut)
        cdef int32_t end = BACK if back_cut(cut) else FRONT
        cdef int64_t entry
        cdef uint64_t removal
        if size >= word.length:
            return False
        for entry in range(self.starts[headword], self.starts[headword + 1]):
            if least_count == 0:
                return True
            removal = removal_of(end, self.tags[entry], word, size)
            if self.counts.get(mix(removal, REMOVAL)) >= least_count:
                return True
        return False

    def spelled(self, Text text not None, const uint8_t[::1] in_lower_case=None, const uint8_t[::1] is_name=None):
        """Return, by word, a headword that is that word apart from case, or -1.

        If the two arrays are given, by word and by headword, a word in lower case is never a name.
        """
        cdef int64_t index
        cdef int32_t headword
        result = np.empty(text.size, np.int32)
        cdef int32_t[::1] headwords = result
        for index in range(text.size):
            headword = self.index.next_spelled(text.word(index), -1)
            while headword >= 0 and is_name is not None and in_lower_case[index] and is_name[headword]:
                headword = self.index.next_spelled(text.word(index), headword)
            headwords[index] = headword
        return result

    def candidates(self, Text text not None):
        """Return the starts, entries and alignments of each word's possible links, as LinkedWords takes them."""
        cdef Match found[MOST_ALIGNMENTS]
        cdef int64_t most_links = MOST_ALIGNMENTS * self.most_entries  # of a word
        cdef int64_t index, entry, filled = 0, room = 0
        cdef int32_t place, headword
        all_starts = np.zeros(text.size + 1, np.int64)
        all_entries = np.empty(0, np.int32)
        all_alignments = np.empty((0, ALIGNMENT_COLUMNS), np.uint8)
        cdef int64_t[::1] starts = all_starts
        cdef int32_t[::1] entries
        cdef uint8_t[:, ::1] alignments
        for index in range(text.size):
            if filled + most_links >= room:
                room = 2 * filled + most_links + 1
                all_entries = grown(all_entries, filled, room)
                all_alignments = grown(all_alignments, filled, room)
                entries = all_entries
                alignments = all_alignments
            for place in range(self.index.match(text.word(index), found)):
                headword = found[place].headword
                for entry in range(self.starts[headword], self.starts[headword + 1]):
                    entries[filled] = entry
                    (<Alignment*>&alignments[filled, 0])[0] = found[place].alignment
                    filled += 1
            starts[index + 1] = filled
        return all_starts, all_entries[:filled], all_alignments[:filled]

    # Counting

    cdef int count_affixes(self, Text affixes, int32_t end) except -1:
        cdef int32_t at
        cdef Word affix
        cdef Letters letters
        for at in range(affixes.size):
            affix = affixes.word(at)
            letters = letters_from(affix, 0) if end == BACK else letters_before(affix, affix.length)
            self.counts.reserve(2 * LEVELS * (affix.length + 2))
            self.count_added(letters, end, 0, 1)
        return 0

    cdef inline void count_added(self, Letters letters, int32_t end, uint64_t kind, double weight) noexcept nogil:
        """Count a string that is added at one end: letter by letter, and as an affix that chains can be made of."""
        count_letters(self.counts, mix(end, ADDED), kind, letters, weight)
        if letters.length:
            self.counts.add(with_letters(mix(end, AFFIX), letters), weight)
            self.affix_totals[end] += weight

    def count_headwords(self, Text text not None):
        """Raise the count of each headword that the text has, since its forms are then likelier to be there too."""
        cdef int64_t index, entry
        cdef int32_t headword
        cdef double share
        for index in range(text.size):
            headword = self.index.next_spelled(text.word(index), -1)
            while headword >= 0:
                share = ATTESTED_COUNT / (self.starts[headword + 1] - self.starts[headword])
                for entry in range(self.starts[headword], self.starts[headword + 1]):
                    self.entry_counts[entry] += share
                    self.tag_totals[self.tags[entry]] += share
                headword = self.index.next_spelled(text.word(index), headword)

    def count(self, LinkedWords links not None):
        """Count these words and their links. They may come from a file, so each link is checked."""
        cdef int64_t index, link
        for index in range(links.text.size):
            for link in range(links.starts[index], links.starts[index + 1]):
                if not self.fits(links, links.text.word(index), link):
                    raise ValueError("a link does not fit its word")
            self.count_word(links, index, 1)

    cdef inline bint fits(self, LinkedWords links, Word word, int64_t link) noexcept nogil:
        """Whether a link's stem lies within both its word and its headword."""
        cdef Word headword = self.headword_of_entry(links.entries[link])
        cdef int32_t stem_length = links.alignments[link, STEM_LENGTH]
        return (
            word.length <= LONGEST_LINKED
            and links.alignments[link, WORD_START] + stem_length <= word.length
            and links.alignments[link, HEADWORD_START] + stem_length <= headword.length
        )

    cdef int count_word(self, LinkedWords links, int64_t index, double sign) except -1:
        """Add a word and its links to the counts, or with a `sign` of -1 take them out."""
        cdef Word word = links.text.word(index)
        cdef int64_t link
        self.counts.reserve(2 * LEVELS * (word.length + 1))
        count_letters(self.counts, mix(0, SPELLING), 0, letters_from(word, 0), sign)
        self.word_total += sign
        for link in range(links.starts[index], links.starts[index + 1]):
            if links.values[link] > LEAST_COUNTED:
                self.count_link(links, word, link, sign * links.values[link])
        return 0

    cdef int count_link(self, LinkedWords links, Word word, int64_t link, double weight) except -1:
        cdef int32_t entry = links.entries[link]
        cdef int32_t tag = self.tags[entry]
        cdef Word headword = self.headword_of_entry(entry)
        cdef int32_t end, size, most_cut
        self.counts.reserve(KEYS_A_LINK)
        self.entry_counts[entry] += weight
        self.tag_totals[tag] += weight
        self.tag_links[tag] += weight
        self.link_total += weight
        for end in range(END_COUNT):
            self.count_rule(self.rule(links, word, link, end), end, weight)
            most_cut = MOST_BACK_CUT if end == BACK else MOST_FRONT_CUT
            for size in range(min(most_cut, headword.length) + 1):
                self.counts.add(mix(removal_of(end, tag, headword, size), ELIGIBLE), weight)
        return 0

    cdef inline void count_rule(self, Rule rule, int32_t end, double weight) noexcept nogil:
        """Count a use of a rule. The letter model learns only from what the discount takes, so from rule types."""
        cdef double old_count = self.counts.get(rule.key)
        cdef double new_count = max(old_count + weight, 0)
        cdef double discounted = min(new_count, DISCOUNT) - min(old_count, DISCOUNT)
        self.counts.add(rule.key, weight)
        self.counts.add(mix(rule.removal, REMOVAL), weight)
        if discounted:
            self.counts.add(mix(rule.removal, DISCOUNTED), discounted)
            self.count_added(rule.added, end, rule.kind, discounted)

    # Scoring

    cdef double rule_probability(self, Rule rule, int32_t end) noexcept nogil:
        """Return P(rule | headword, tag), among the headwords that have the letters that the rule removes.

        This is absolute discounting (Ney, Essen and Kneser, 1994). What a new rule adds is spelt letter by letter,
        or is a chain of known affixes.
        """
        cdef double backoff = letters_probability(self.counts, mix(end, ADDED), rule.kind, rule.added, ADDED_STRENGTH)
        backoff *= NOVEL_LETTER_ODDS ** rule.added.length
        if 0 < rule.added.length <= MOST_ADDED and rule.stem_length >= SHORTEST_CHAINED_STEM:
            backoff += self.chain_weight(rule.added, end)
        cdef double penalty = NOVEL_BACK_ODDS if end == BACK else NOVEL_FRONT_ODDS
        cdef double discounted = self.counts.get(mix(rule.removal, DISCOUNTED)) + NOVEL_COUNT
        cdef double seen = max(self.counts.get(rule.key) - DISCOUNT, 0)
        cdef double eligible = self.counts.get(mix(rule.removal, ELIGIBLE)) + ELIGIBLE_PSEUDO_COUNT
        return (seen + discounted * backoff * penalty) / eligible

    cdef double chain_weight(self, Letters letters, int32_t end) noexcept nogil:
        """Return the sum, over all ways to cut the letters into affixes, of the product of the affixes' weights.

        reached[j] = sum over i < j of reached[i] * weight(letters[i:j])
        """
        cdef double reached[MOST_ADDED + 1]
        cdef double odds_a_count = AFFIX_ODDS / (self.affix_totals[end] + AFFIX_PSEUDO_COUNT)
        cdef double weight
        cdef int32_t start, at
        cdef uint64_t key
        memset(reached, 0, sizeof(reached))
        reached[0] = 1
        for start in range(letters.length):
            if not reached[start]:
                continue
            key = mix(end, AFFIX)
            for at in range(start, letters.length):
                key = mix(key, letter_at(letters, at))
                weight = odds_a_count * self.counts.get(key)
                if at == start:
                    weight *= ONE_LETTER_ODDS
                reached[at + 1] += reached[start] * weight
        return reached[letters.length]

    cdef inline double link_weight(self, LinkedWords links, Word word, int64_t link, double negligible) noexcept nogil:
        """Return P(word, headword, tag) times the number of words, or zero once it is known to be negligible."""
        cdef int32_t entry = links.entries[link]
        cdef int32_t tag = self.tags[entry]
        cdef int32_t removed = self.headword_of_entry(entry).length - links.alignments[link, STEM_LENGTH]
        cdef int32_t end
        cdef double weight = (self.tag_links[tag] + TAG_PSEUDO_COUNT) * self.entry_counts[entry] / self.tag_totals[tag]
        weight *= REMOVED_LETTER_ODDS ** removed
        weight *= self.entry_odds[entry, min(removed - links.alignments[link, HEADWORD_START], MOST_BACK_CUT)]
        for end in range(BACK, FRONT - 1, -1):
            if weight > negligible:
                weight *= self.rule_probability(self.rule(links, word, link, end), end)
            else:
                return 0
        return weight

    cdef void posteriors(self, LinkedWords links, int64_t index, double* result) noexcept nogil:
        """Write the posterior of each of a word's links to result[link]. A link whose value is zero stays so.

        What the posteriors leave of one is the probability that the word has no headword.
        """
        cdef Word word = links.text.word(index)
        cdef int64_t first = links.starts[index]
        cdef int64_t after = links.starts[index + 1]
        cdef int64_t link
        if first >= after:
            return
        cdef double unlinked_words = self.word_total - self.link_total + 1
        cdef double total = unlinked_words * letters_probability(
            self.counts, mix(0, SPELLING), 0, letters_from(word, 0), SPELLING_STRENGTH
        )
        for link in range(first, after):
            if links.values[link]:
                result[link] = self.link_weight(links, word, link, LEAST_POSTERIOR * total)
            else:
                result[link] = 0
            total += result[link]
        for link in range(first, after):
            if result[link] > LEAST_POSTERIOR * total:
                result[link] /= total
            else:
                result[link] = 0

    @cython.boundscheck(False)  # an array may be empty
    def score(self, LinkedWords links not None):
        """Replace the links' values by their posteriors."""
        cdef int64_t index
        with nogil:
            for index in range(links.text.size):
                self.posteriors(links, index, &links.values[0])

    @cython.boundscheck(False)  # an array may be empty
    def sweep(self, LinkedWords links not None, double[::1] left_out, const uint8_t[::1] given):
        """Run one round of incremental EM (Neal and Hinton, 1998) over links that have been counted.

        Each word is scored without its own counts. The posteriors go to `left_out`, and replace the links' values
        unless the word's links are `given`.
        """
        cdef int64_t index, link
        cdef LinkedWords scored = LinkedWords(links.text, links.starts, links.entries, links.alignments, left_out)
        for index in range(links.text.size):
            if links.starts[index] < links.starts[index + 1]:
                self.count_word(links, index, -1)
                self.posteriors(scored, index, &left_out[0])
                if not given[index]:
                    for link in range(links.starts[index], links.starts[index + 1]):
                        links.values[link] = left_out[link]
                self.count_word(links, index, 1)

    # Telling derivation from inflection

    def count_listed(self, LinkedWords links not None, const double[::1] coverage):
        """Count how often the dictionary lists the words that each rule makes, and under which tags.

        It lists derived words and not inflected ones, so this shows which rules derive. `coverage` is by word: the
        probability that the word would be listed if it were a new word.
        """
        cdef int64_t index, link
        cdef int32_t headword, end
        cdef double weight, expected
        cdef Word word
        cdef Rule rule
        for index in range(links.text.size):
            word = links.text.word(index)
            headword = self.index.next_spelled(word, -1)
            for link in range(links.starts[index], links.starts[index + 1]):
                weight = links.values[link]
                if not weight > LEAST_COUNTED:
                    continue
                expected = weight * coverage[index]
                for end in range(END_COUNT):
                    rule = self.rule(links, word, link, end)
                    self.count_entries(mix(rule.key, LISTED), headword, weight)
                    self.counts.add(mix(rule.key, EXPECTED), expected)
                    if rule.changes and self.counts.get(rule.key) < RARE_RULE:
                        self.counts.add(mix(rule.kind, EXPECTED), expected)
                        self.count_entries(mix(rule.kind, LISTED), headword, weight)

    cdef int count_entries(self, uint64_t key, int32_t headword, double weight) except -1:
        """Add a weight under a key, and share it out under that key and each of the headword's tags; -1 adds none."""
        cdef int64_t entry
        cdef double share
        self.counts.reserve(self.most_entries + 3)  # with the key, and the two that the caller adds
        if headword >= 0:
            self.counts.add(key, weight)
            share = weight / (self.starts[headword + 1] - self.starts[headword])
            for entry in range(self.starts[headword], self.starts[headword + 1]):
                self.counts.add(mix(key, self.tags[entry]), share)
        return 0

    cdef double derivation(self, Rule rule, double* by_tag) noexcept nogil:
        """Return P(the rule makes a new word, and not a form), and share that out in `by_tag` by the new word's tag."""
        if not rule.changes:
            return 0
        cdef uint64_t own = mix(rule.key, LISTED)
        cdef uint64_t rare = mix(rule.kind, LISTED)
        cdef double backoff = RARE_STRENGTH / (self.counts.get(mix(rule.kind, EXPECTED)) + RARE_STRENGTH)
        cdef double listed = self.counts.get(own) + backoff * self.counts.get(rare)
        cdef double expected = self.counts.get(mix(rule.key, EXPECTED)) + RARE_STRENGTH
        cdef double probability = min(1, DERIVED_SCALE * listed / expected)
        cdef double listed_with_tag
        cdef int32_t tag
        if listed:
            for tag in range(self.tag_count):
                listed_with_tag = self.counts.get(mix(own, tag)) + backoff * self.counts.get(mix(rare, tag))
                by_tag[tag] += probability * listed_with_tag / listed
        return probability

    def tags_of(self, LinkedWords links not None):
        """Return two arrays: the tags that the links give to each word, and how likely each link is to be inflection.

        shares[word, tag] = P(the word has a headword, and this tag)
        inflected[link, end] = P(that end is inflected or unchanged)
        inflected[link, BACK_UNDER_TAG] = P(the back is inflected or unchanged | the word has its headword's tag)
        """
        all_shares = np.zeros((links.text.size, self.tag_count))
        all_inflected = np.ones((links.entries.shape[0], BACK_UNDER_TAG + 1))
        cdef double[:, ::1] shares = all_shares
        cdef double[:, ::1] inflected = all_inflected
        cdef double[::1] derived = np.empty(self.tag_count)  # by the new word's tag, summed over both ends
        cdef int64_t index, link
        cdef int32_t tag, new_tag
        cdef double front, back, as_form, derived_total
        cdef Word word
        with nogil:
            for index in range(links.text.size):
                word = links.text.word(index)
                for link in range(links.starts[index], links.starts[index + 1]):
                    tag = self.tags[links.entries[link]]
                    derived[:] = 0
                    back = 1 - self.derivation(self.rule(links, word, link, BACK), &derived[0])
                    inflected[link, BACK] = back
                    inflected[link, BACK_UNDER_TAG] = back / (back + derived[tag] + LEAST_DIVISOR)
                    front = 1 - self.derivation(self.rule(links, word, link, FRONT), &derived[0])
                    inflected[link, FRONT] = front

                    # A form keeps its headword's tag. The rest of the link goes to the tags of derived words.
                    as_form = front * back
                    shares[index, tag] += links.values[link] * as_form
                    if as_form < 1:
                        derived_total = 2 - front - back
                        for new_tag in range(self.tag_count):
                            shares[index, new_tag] += (
                                links.values[link] * derived[new_tag] * (1 - as_form) / derived_total
                            )
        return all_shares, all_inflected
