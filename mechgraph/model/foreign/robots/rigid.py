"""Rotations as 3 × 3 matrices, and frames and displacements as 4 × 4 ones."""

import math

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.numerics import triples

X, Y, Z = np.eye(3)
_ALONG_Z = 1e-10


def about(axis: Array, angle: float) -> Array:
    """An axis of length 1."""
    return np.transpose(triples.about(triples.Triple(*axis), math.cos(angle), math.sin(angle)))


def from_quaternion(quaternion: Array) -> Array:
    """Of length 1, with its real part first."""
    cross = np.cross(np.eye(3), quaternion[1:])  # the matrix that takes v to that vector × v
    return np.eye(3) + 2 * quaternion[0] * cross + 2 * cross @ cross


def from_euler(angles: Array, sequence: str) -> Array:
    """A small letter is an axis that turns with the frame, and a capital one that stays."""
    rotation = np.eye(3)
    for letter, angle in zip(sequence, angles):
        turn = about(np.eye(3)["xyz".index(letter.lower())], angle)
        rotation = rotation @ turn if letter.islower() else turn @ rotation
    return rotation


def z_onto(axis: Array) -> Array:
    """The least rotation that takes z to an axis of length 1. It turns about x to reach −z, as MuJoCo does."""
    normal = np.cross(Z, axis)
    sine = float(np.linalg.norm(normal))
    return about(normal / sine if sine > _ALONG_Z else X, math.atan2(sine, axis[2]))


def frame(place: Array, rotation: Array | None = None) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = place
    if rotation is not None:
        matrix[:3, :3] = rotation
    return matrix


def turned_at(place: Array, rotation: Array) -> Array:
    """The displacement that keeps a place where it is."""
    return frame(place - rotation @ place, rotation)


def carried(displacement: Array, place: Array) -> Array:
    return displacement[:3, :3] @ place + displacement[:3, 3]


def symmetric(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> Array:
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
