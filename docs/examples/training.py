"""Train a network to read digits through a grammar, from transcripts with no alignment."""

import torch

import wfsa.torch
from semiring import LOG, TROPICAL
from wfsa import EPSILON, WFSA, WFST, regex, shortest_path

# The CTC rule: a frame writes its label, unless that is the blank or repeats the frame before.
labels = "_:0123456789"
arcs = [(p, x, EPSILON if x in ("_", p) else x, x) for p in labels for x in labels]
collapse = WFST(LOG, arcs, initial=["_"], final=list(labels))
grammar = collapse @ regex(r"[0-9]:[0-5][0-9]")


def recording(text):
    """Noisy features: two frames for each character, and then a pause."""
    frames = torch.tensor([labels.index(x) for letter in text for x in (letter, letter, "_")])
    return torch.eye(len(labels))[frames] + 0.1 * torch.randn(len(frames), len(labels))


torch.manual_seed(0)
network = torch.nn.Linear(len(labels), len(labels))
optimizer = torch.optim.Adam(network.parameters(), lr=0.1)
for text in ["1:23", "4:56", "7:08", "9:41", "2:37", "5:19", "8:04", "6:50"] * 6:
    scores = network(recording(text)).log_softmax(1)
    frames, weights = WFSA.from_scores(LOG, scores, labels), [-scores, None]
    right = wfsa.torch.total_weight([frames, collapse @ text], weights)
    allowed = wfsa.torch.total_weight([frames, grammar], weights)
    optimizer.zero_grad()
    (right - allowed).backward()  # -log P(text | the grammar)
    optimizer.step()

for text in "3:15", "9:02":
    frames = WFSA.from_scores(LOG, network(recording(text)).log_softmax(1), labels)
    lattice = wfsa.convert(frames @ grammar, TROPICAL)
    print("".join(shortest_path(lattice).output))
