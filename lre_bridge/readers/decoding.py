"""From bytes to text. OMNeT++ writes names as the model's files spell them, and spreadsheets choose for themselves."""

# In order of preference, since a name is too short to tell them apart by how it reads. Latin-1 fits any bytes.
_ENCODINGS = ["utf_8", "utf_32", "utf_16", "cp1252", "latin_1"]


def encoding_of(sample: bytes) -> str:
    if sample.isascii():  # nearly every result file, which is spared the import
        return "utf_8"
    from charset_normalizer import from_bytes

    fitting = from_bytes(sample, cp_isolation=_ENCODINGS, threshold=1e9, preemptive_behaviour=False)
    match = min(fitting, key=lambda match: _ENCODINGS.index(match.encoding))
    return "utf_8_sig" if match.bom and match.encoding == "utf_8" else match.encoding


def decode(raw: bytes) -> str:
    return raw.decode(encoding_of(raw), "backslashreplace")
