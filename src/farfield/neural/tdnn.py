"""The network of `hmm.network` in PyTorch, and its training by cross-entropy."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import torch
from torch import Tensor, nn

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.hmm.network import FIRST_TAPS, STRIDE, TAPS, Network, dilation_of
from farfield.neural.augment import augmented
from farfield.neural.checkpoints import Checkpoints, seed_everything
from farfield.neural.options import NetworkOptions

_CHUNK_FRAMES = 64 * STRIDE
_BATCH_CHUNKS = 16
_BUFFER_FRAMES = 2_000_000  # that are shuffled together, which bounds the memory
_WARM_UP = 0.05  # the share of the training in which the learning rate rises
_GRADIENT_NORM = 5.0

Labelled = tuple[Floats, Ints]
"""Normalised features (frames, dims), and the pdf of each frame."""


class Tdnn(nn.Module):
    """From features (batch, dims, frames) to logits (batch, pdfs, frames / `STRIDE`)."""

    def __init__(self, dims: int, pdfs: int, options: NetworkOptions) -> None:
        super().__init__()
        width = options.width
        self.first = _layer(nn.Conv1d(dims, width, FIRST_TAPS, STRIDE, (FIRST_TAPS - STRIDE) // 2, bias=False))
        dilations = map(dilation_of, range(options.layers))
        self.hidden = nn.ModuleList(
            _layer(nn.Conv1d(width, width, TAPS, padding=dilation, dilation=dilation, bias=False))
            for dilation in dilations
        )
        self.last = nn.Conv1d(width, pdfs, 1)

    def forward(self, features: Tensor) -> Tensor:
        state = self.first(features)
        for layer in self.hidden:
            state = state + layer(state)
        return self.last(state)

    def exported(self, priors: Floats) -> Network:
        """For decoding, with each batch normalisation folded into the convolution before it."""
        self.eval()
        first, *hidden = (
            _matrix(nn.utils.fuse_conv_bn_eval(convolution, normalisation))
            for convolution, normalisation, _ in (self.first, *self.hidden)
        )
        return Network(first, tuple(hidden), _matrix(self.last), np.log(priors).astype(np.float32))


def _layer(convolution: nn.Conv1d) -> nn.Sequential:
    return nn.Sequential(convolution, nn.BatchNorm1d(convolution.out_channels), nn.ReLU())


def _matrix(convolution: nn.Conv1d) -> Floats:
    weights = convolution.weight.transpose(1, 2).flatten(1)
    return np.asarray(torch.column_stack([weights, convolution.bias]).detach().cpu())


def train_network(
    speech_in: Callable[[int], Iterable[Labelled]],
    shape: tuple[int, int],
    epochs: int,
    epoch_frames: int,
    options: NetworkOptions,
    checkpoints: Checkpoints,
) -> Network:
    """`speech_in` gives an epoch's speech, which has about `epoch_frames` frames. `shape` is (dims, pdfs)."""
    if options.gpus and not torch.cuda.is_available():
        raise InputError("The network asks for a GPU, but PyTorch finds none. Set its `gpus` to 0.")
    torch.backends.cudnn.deterministic = True
    seed_everything(0)
    model = Tdnn(*shape, options).to(options.device)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=options.weight_decay, fused=True)
    seen = {"counts": np.ones(shape[1])}  # of each pdf's frames
    for epoch in checkpoints.epochs(epochs, model, optimiser, seen):
        sums = torch.zeros(2, device=options.device)
        steps = 0
        for features, pdfs in _batches(speech_in(epoch)):
            share_of_epoch = min((steps + 1) * _BATCH_CHUNKS * _CHUNK_FRAMES / epoch_frames, 1)
            for group in optimiser.param_groups:
                group["lr"] = options.learning_rate * _schedule((epoch - 1 + share_of_epoch) / epochs)
            seen["counts"] += np.bincount(pdfs.ravel(), minlength=shape[1])
            inputs = augmented(torch.from_numpy(features).to(options.device).float().mT, options.augmentation)
            sums += _step(model, optimiser, inputs, torch.from_numpy(pdfs).to(options.device).long())
            steps += 1
        if not steps:
            raise InputError("There is too little aligned speech to train a network on.")
        loss, accuracy = (sums / steps).tolist()
        checkpoints.log(loss=loss, frame_accuracy=accuracy)
    return model.exported(seen["counts"] / seen["counts"].sum())


def _step(model: Tdnn, optimiser: torch.optim.Optimizer, features: Tensor, pdfs: Tensor) -> Tensor:
    """One update, which returns its loss and its accuracy. An output's target is the mean of its frames' labels."""
    log_posteriors = model(features).log_softmax(dim=1)
    targets = pdfs.unflatten(1, (-1, STRIDE)).mT  # (batch, STRIDE, outputs)
    loss = -log_posteriors.gather(1, targets).mean()
    optimiser.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(model.parameters(), _GRADIENT_NORM)
    optimiser.step()
    accuracy = (log_posteriors.detach().max(dim=1, keepdim=True).indices == targets).float().mean()
    return torch.stack([loss.detach(), accuracy])


def _schedule(progress: float) -> float:
    """The learning rate as a share of its peak: a linear rise, and then half a cosine."""
    return min(progress / _WARM_UP, 1) * (0.505 + 0.495 * math.cos(math.pi * progress))


def _batches(utterances: Iterable[Labelled]) -> Iterator[Labelled]:
    """Features (batch, frames, dims) and pdfs (batch, frames), from utterances that are shuffled in large groups."""
    group: list[Labelled] = []
    frames = 0
    for features, pdfs in utterances:
        group.append((features.astype(np.float16), pdfs))
        frames += len(pdfs)
        if frames >= _BUFFER_FRAMES:
            yield from _shuffled_chunks(group)
            group, frames = [], 0
    if group:
        yield from _shuffled_chunks(group)


def _shuffled_chunks(group: list[Labelled]) -> Iterator[Labelled]:
    """The speech is laid end to end, and cut from a random start, so that each epoch has other chunks."""
    features, pdfs = (np.concatenate(parts) for parts in zip(*group, strict=True))
    first = np.random.randint(_CHUNK_FRAMES)
    starts = np.random.permutation(np.arange(first, len(pdfs) - _CHUNK_FRAMES + 1, _CHUNK_FRAMES))
    for batch in np.array_split(starts, math.ceil(len(starts) / _BATCH_CHUNKS)) if len(starts) else ():
        frames = batch[:, None] + np.arange(_CHUNK_FRAMES)
        yield features[frames], pdfs[frames]
