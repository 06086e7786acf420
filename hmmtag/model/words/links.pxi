# P(word, headword, tag): a headword's entry is drawn, and a rule is applied to each of its ends. A rule removes some
# letters and adds others. docs/methods.md has the formulas. Stored models hold only the links, and are scored by this.

cdef enum Table:
    RULE, REMOVAL, RULE_KINDS, ELIGIBLE, ADDED, AFFIX, SPELLING, LISTED, EXPECTED

cdef enum:
    KEYS_A_LINK = 4 * LEVELS * (LONGEST_LINKED + 1) + 32
    FRONT = 0
    BACK = 1

cdef double LEAST_COUNTED = 1e-3  # a link's posterior
cdef double LEAST_POSTERIOR = 1e-5
cdef double ENTRY_PSEUDO_COUNT = 0.3, ATTESTED_COUNT = 3
cdef double DISCOUNT = 0.8, NOVEL_COUNT = 0.01, ELIGIBLE_PSEUDO_COUNT = 10
cdef double ADDED_STRENGTH = 20, SPELLING_STRENGTH = 10
# Without these penalties, chance links to a small dictionary teach the letters' model, which then makes more of them.
cdef double NOVEL_FRONT_ODDS = 0.1, NOVEL_BACK_ODDS = 0.4, NOVEL_LETTER_ODDS = 0.75, REMOVED_LETTER_ODDS = 0.3
cdef double AFFIX_SHARE = 0.3  # of the distribution of added letters, for the affixes that the dictionary lists
cdef double RARE_RULE = 3, RARE_STRENGTH = 0.3, DERIVED_SCALE = 0.8



cdef struct Rule:
    uint64_t kind, removal, key  # hashes of the end and tag; of those and what is removed; and of the whole
    Letters added  # from the stem outwards
    bint changes


cdef inline uint64_t with_letters(uint64_t state, Letters letters) noexcept nogil:
    cdef int32_t at
    for at in range(letters.length):
        state = mix(state, letters.first[at * letters.step])
    return state


cdef inline uint64_t removal_of(int32_t end, int32_t tag, Word headword, int32_t size) noexcept nogil:
    return mix(mix(mix(end, RULE), tag), ending(headword, size) if end == BACK else span(headword, 0, size))


@cython.final
cdef class LinkedWords:
    """Some words, each with a list of links. A link is an entry and an alignment, and has a probability."""

    cdef Text text
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] entries
    cdef const uint8_t[:, ::1] alignments
    cdef double[::1] values

    def __init__(self, Text text not None, starts, entries, alignments, values):
        self.text, self.starts, self.entries, self.alignments, self.values = text, starts, entries, alignments, values


@cython.final
cdef class Linker:
    """The headwords' entries are numbered in order, and have `tags`.

    Threads may share `spelled`, `candidates`, `score` and `tags_of`, which only read.
    """

    cdef Text headwords
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] tags, headword_of
    cdef StemIndex index
    cdef Counter counts
    cdef double[::1] entry_counts, tag_totals, tag_links
    cdef double links, words
    cdef double affixes[2]
    cdef int32_t tag_count, widest

    def __init__(self, Text headwords not None, starts, tags, int32_t tag_count, Text prefixes not None, Text suffixes not None):
        self.headwords, self.starts, self.tags, self.tag_count = headwords, starts, tags, tag_count
        self.headword_of = np.repeat(np.arange(headwords.size, dtype=np.int32), np.diff(starts))
        self.widest, self.counts, self.tag_links = np.diff(starts).max(initial=0), Counter(), np.zeros(tag_count)
        self.entry_counts = np.full(len(tags), ENTRY_PSEUDO_COUNT)
        self.tag_totals = ENTRY_PSEUDO_COUNT * np.bincount(tags, minlength=tag_count)
        cdef int32_t end, at
        cdef Word affix
        cdef Letters letters
        for end, text in enumerate((prefixes, suffixes)):
            for at in range((<Text>text).size):
                affix = (<Text>text).word(at)
                letters = Letters(affix.lower, affix.length, 1) if end == BACK else Letters(affix.lower + affix.length - 1, affix.length, -1)
                self.counts.reserve(2 * LEVELS * (affix.length + 2))
                self.counts.add(with_letters(mix(end, AFFIX), letters), 1)
                count_letters(self.counts, mix(end, ADDED), 0, letters, 1)
                self.affixes[end] += 1

    cdef inline Rule rule(self, LinkedWords links, Word word, int64_t link, int32_t end) noexcept nogil:
        cdef int32_t entry = links.entries[link], tag = self.tags[entry], stem = links.alignments[link, 2]
        cdef int32_t start = links.alignments[link, 0], removed = links.alignments[link, 1]
        cdef Word headword = self.headwords.word(self.headword_of[entry])
        cdef Letters added = Letters(word.lower + start - 1, start, -1)
        if end == BACK:
            added, removed = Letters(word.lower + start + stem, word.length - start - stem, 1), headword.length - removed - stem
        cdef uint64_t removal = removal_of(end, tag, headword, removed)
        return Rule(mix(mix(end, ADDED), tag + 1), removal, with_letters(mix(removal, RULE), added), added, removed or added.length)

    cdef int count_link(self, LinkedWords links, Word word, int64_t link, double weight) except -1:
        cdef int32_t entry = links.entries[link], tag = self.tags[entry], end, size
        cdef Word headword = self.headwords.word(self.headword_of[entry])
        cdef Rule rule
        cdef double old, kinds
        self.counts.reserve(KEYS_A_LINK)
        self.entry_counts[entry] += weight
        self.tag_totals[tag] += weight
        self.tag_links[tag] += weight
        self.links += weight
        for end in range(2):
            rule = self.rule(links, word, link, end)
            old = self.counts.get(rule.key)
            self.counts.add(rule.key, weight)
            self.counts.add(mix(rule.removal, REMOVAL), weight)
            kinds = min(max(old + weight, 0), DISCOUNT) - min(old, DISCOUNT)  # what the discount takes
            if kinds:
                self.counts.add(mix(rule.removal, RULE_KINDS), kinds)
                count_letters(self.counts, mix(end, ADDED), rule.kind, rule.added, kinds)
            for size in range(min(MOST_BACK_CUT if end == BACK else MOST_FRONT_CUT, headword.length) + 1):
                self.counts.add(mix(removal_of(end, tag, headword, size), ELIGIBLE), weight)
        return 0

    cdef int count_word(self, LinkedWords links, int64_t index, double sign) except -1:
        cdef Word word = links.text.word(index)
        cdef int64_t link
        self.counts.reserve(2 * LEVELS * (word.length + 1))
        count_letters(self.counts, mix(0, SPELLING), 0, Letters(word.lower, word.length, 1), sign)
        self.words += sign
        for link in range(links.starts[index], links.starts[index + 1]):
            if links.values[link] > LEAST_COUNTED:
                self.count_link(links, word, link, sign * links.values[link])
        return 0

    def count(self, LinkedWords links not None):
        """Learn from these words and links, which may come from a file."""
        cdef int64_t index, link
        for index in range(links.text.size):
            for link in range(links.starts[index], links.starts[index + 1]):
                if not (
                    links.alignments[link, 0] + links.alignments[link, 2] <= links.text.word(index).length <= LONGEST_LINKED
                    and links.alignments[link, 1] + links.alignments[link, 2] <= self.headwords.word(self.headword_of[links.entries[link]]).length
                ):
                    raise ValueError("a link does not fit its word")
            self.count_word(links, index, 1)

    def index_stems(self, double least_count):
        """Those that are left by a removal with at least this count."""
        self.index = StemIndex(self.headwords)
        cdef int32_t headword, cut, size
        cdef int64_t entry
        cdef Word word
        with nogil:
            for headword in range(self.headwords.size):
                word = self.headwords.word(headword)
                self.index.file(headword, 0)
                for cut in range(1, MOST_BACK_CUT + MOST_FRONT_CUT + 1):
                    size = front_cut(cut) + back_cut(cut)
                    for entry in range(self.starts[headword], self.starts[headword + 1] if size < word.length else 0):
                        if least_count == 0 or self.counts.get(mix(removal_of(cut == size, self.tags[entry], word, size), REMOVAL)) >= least_count:
                            self.index.file(headword, cut)
                            break

    def spelled(self, Text text not None):
        """By word, a headword that is that word in some case, or -1."""
        return np.array([self.index.next_spelled(text.word(index), -1) for index in range(text.size)], np.int32)

    def count_headwords(self, Text text not None):
        """A headword that the text has is likelier to have forms there too."""
        cdef int64_t index, entry
        cdef int32_t headword
        for index in range(text.size):
            headword = -1
            while (headword := self.index.next_spelled(text.word(index), headword)) >= 0:
                for entry in range(self.starts[headword], self.starts[headword + 1]):
                    self.entry_counts[entry] += ATTESTED_COUNT / (self.starts[headword + 1] - self.starts[headword])
                    self.tag_totals[self.tags[entry]] += ATTESTED_COUNT / (self.starts[headword + 1] - self.starts[headword])

    def candidates(self, Text text not None):
        """The starts, entries and alignments of each word's possible links."""
        cdef Match found[MOST_ALIGNMENTS]
        cdef int64_t index, entry, filled = 0, room = 0
        cdef int32_t place
        result = [np.zeros(text.size + 1, np.int64), np.empty(0, np.int32), np.empty((0, 3), np.uint8)]
        cdef int64_t[::1] starts = result[0]
        cdef int32_t[::1] entries
        cdef uint8_t[:, ::1] alignments
        for index in range(text.size):
            if filled + MOST_ALIGNMENTS * self.widest >= room:
                room = 2 * filled + MOST_ALIGNMENTS * self.widest + 1
                entries = result[1] = np.concatenate([result[1][:filled], np.empty(room - filled, np.int32)])
                alignments = result[2] = np.concatenate([result[2][:filled], np.empty((room - filled, 3), np.uint8)])
            for place in range(self.index.match(text.word(index), found)):
                for entry in range(self.starts[found[place].headword], self.starts[found[place].headword + 1]):
                    entries[filled] = entry
                    (<Alignment*>&alignments[filled, 0])[0] = found[place].alignment
                    filled += 1
            starts[index + 1] = filled
        return result[0], result[1][:filled], result[2][:filled]

    cdef double rule_probability(self, Rule rule, int32_t end) noexcept nogil:
        """Absolute discounting, among the headwords that have what the rule removes."""
        cdef double added = letters_probability(self.counts, mix(end, ADDED), rule.kind, rule.added, ADDED_STRENGTH)
        if self.affixes[end]:
            added += AFFIX_SHARE * (self.counts.get(with_letters(mix(end, AFFIX), rule.added)) / self.affixes[end] - added)
        cdef double novel = (self.counts.get(mix(rule.removal, RULE_KINDS)) + NOVEL_COUNT) * added
        novel *= (NOVEL_BACK_ODDS if end == BACK else NOVEL_FRONT_ODDS) * NOVEL_LETTER_ODDS ** rule.added.length
        return (max(self.counts.get(rule.key) - DISCOUNT, 0) + novel) / (self.counts.get(mix(rule.removal, ELIGIBLE)) + ELIGIBLE_PSEUDO_COUNT)

    cdef void posteriors(self, LinkedWords links, int64_t index, double* result) noexcept nogil:
        """By link. One whose value is zero stays so. What they leave is the probability of no headword."""
        cdef Word word = links.text.word(index)
        cdef int64_t link, first = links.starts[index], after = links.starts[index + 1]
        cdef int32_t entry, tag, end
        cdef double total = 0, joint
        if first < after:
            total = letters_probability(self.counts, mix(0, SPELLING), 0, Letters(word.lower, word.length, 1), SPELLING_STRENGTH)
            total *= self.words - self.links + 1
        for link in range(first, after):
            entry = links.entries[link]
            tag = self.tags[entry]
            joint = (self.tag_links[tag] + 0.01) * self.entry_counts[entry] / self.tag_totals[tag] if links.values[link] else 0
            joint *= REMOVED_LETTER_ODDS ** (self.headwords.word(self.headword_of[entry]).length - links.alignments[link, 2])
            for end in range(BACK, FRONT - 1, -1):
                joint = joint * self.rule_probability(self.rule(links, word, link, end), end) if joint > LEAST_POSTERIOR * total else 0
            result[link] = joint
            total += joint
        for link in range(first, after):
            result[link] = result[link] / total if result[link] > LEAST_POSTERIOR * total else 0

    def score(self, LinkedWords links not None):
        """Replaces the values by posteriors."""
        cdef int64_t index
        with nogil:
            for index in range(links.text.size):
                self.posteriors(links, index, &links.values[0])

    def sweep(self, LinkedWords links not None, double[::1] left_out, const uint8_t[::1] given):
        """One round of incremental EM over links that were counted. Each word is scored without its own counts.

        The posteriors go to `left_out`, and replace the values unless the word's links are `given`.
        """
        cdef int64_t index, link
        cdef LinkedWords scored = LinkedWords(links.text, links.starts, links.entries, links.alignments, left_out)
        for index in range(links.text.size):
            if links.starts[index] < links.starts[index + 1]:
                self.count_word(links, index, -1)
                self.posteriors(scored, index, &left_out[0])
                for link in range(links.starts[index], links.starts[index + 1] if not given[index] else 0):
                    links.values[link] = left_out[link]
                self.count_word(links, index, 1)

    def count_listed(self, LinkedWords links not None, const double[::1] coverage):
        """A listed word that a rule makes from another headword shows that the rule derives new words, and of which tag.

        `coverage` is by word: the probability that it would be listed if it were a new word.
        """
        cdef int64_t index, link
        cdef int32_t headword, end
        cdef Rule rule
        for index in range(links.text.size):
            headword = self.index.next_spelled(links.text.word(index), -1)
            for link in range(links.starts[index], links.starts[index + 1]):
                for end in range(2 if links.values[link] > LEAST_COUNTED else 0):
                    rule = self.rule(links, links.text.word(index), link, end)
                    self.count_entries(mix(rule.key, LISTED), headword, links.values[link])
                    self.counts.add(mix(rule.key, EXPECTED), links.values[link] * coverage[index])
                    if rule.changes and self.counts.get(rule.key) < RARE_RULE:
                        self.counts.add(mix(rule.kind, EXPECTED), links.values[link] * coverage[index])
                        self.count_entries(mix(rule.kind, LISTED), headword, links.values[link])

    cdef int count_entries(self, uint64_t key, int32_t headword, double weight) except -1:
        """Under the key, and shared out under it and each of the headword's tags."""
        cdef int64_t entry
        self.counts.reserve(self.widest + 3)
        if headword >= 0:
            self.counts.add(key, weight)
            for entry in range(self.starts[headword], self.starts[headword + 1]):
                self.counts.add(mix(key, self.tags[entry]), weight / (self.starts[headword + 1] - self.starts[headword]))
        return 0

    cdef double derivation(self, Rule rule, double* by_tag) noexcept nogil:
        """P(the rule makes a new word, and not a form), backed off to the rare rules. Adds that by the new word's tag."""
        cdef uint64_t key = mix(rule.key, LISTED), rare = mix(rule.kind, LISTED)
        cdef double backoff = RARE_STRENGTH / (self.counts.get(mix(rule.kind, EXPECTED)) + RARE_STRENGTH)
        cdef double listed = self.counts.get(key) + backoff * self.counts.get(rare) if rule.changes else 0
        cdef double share = min(1, DERIVED_SCALE * listed / (self.counts.get(mix(rule.key, EXPECTED)) + RARE_STRENGTH))
        cdef int32_t tag
        for tag in range(self.tag_count if listed else 0):
            by_tag[tag] += share * (self.counts.get(mix(key, tag)) + backoff * self.counts.get(mix(rare, tag))) / listed
        return share

    def tags_of(self, LinkedWords links not None):
        """[word, tag]: P(the word has a headword, and this tag).

        And [link, end]: P(that end is inflected or unchanged); after both ends, that for the back given the link's tag.
        """
        result = np.zeros((links.text.size, self.tag_count)), np.ones((links.entries.shape[0], 3))
        cdef double[:, ::1] shares = result[0], inflected = result[1]
        cdef double[::1] derived = np.empty(self.tag_count)
        cdef int64_t index, link
        cdef int32_t end, tag
        cdef double kept
        with nogil:
            for index in range(links.text.size):
                for link in range(links.starts[index], links.starts[index + 1]):
                    derived[:] = 0
                    tag = self.tags[links.entries[link]]
                    for end in range(BACK, FRONT - 1, -1):
                        inflected[link, end] -= self.derivation(self.rule(links, links.text.word(index), link, end), &derived[0])
                        if end == BACK:
                            inflected[link, 2] = inflected[link, BACK] / (inflected[link, BACK] + derived[tag] + 1e-9)
                    kept = inflected[link, FRONT] * inflected[link, BACK]
                    shares[index, tag] += links.values[link] * kept
                    for tag in range(self.tag_count if kept < 1 else 0):
                        shares[index, tag] += links.values[link] * derived[tag] * (1 - kept) / (2 - inflected[link, FRONT] - inflected[link, BACK])
        return result
