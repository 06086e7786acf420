"""The HMM as data: vocabulary, transitions, emissions, guesser, and the model file."""
