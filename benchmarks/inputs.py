"""Generates the workloads' inputs. The same call always gives the same bytes."""

import io
import math
import random
import struct
import wave


def prose(size: int, seed: int = 0) -> bytes:
    """Made-up words, as unevenly frequent as a real language's, with phrases that recur."""
    chance = random.Random(1 + seed)
    syllables = [consonant + vowel for consonant in "bdfghklmnprstvwz" for vowel in ("a", "e", "i", "o", "u", "an")]
    words = ["".join(chance.choices(syllables, k=chance.randint(1, 4))) for _ in range(6000)]
    drawn = chance.choices(words, [1 / rank for rank in range(1, len(words) + 1)], k=size // 4)
    lines: list[str] = []
    for start in range(0, len(drawn), 12):
        source = chance.randrange(start + 1) if chance.random() < 0.2 else start
        lines.append(" ".join(drawn[source : source + 12]).capitalize() + ".\n")
    return "".join(lines).encode()[:size]


def c_source(functions: int, seed: int = 0) -> bytes:
    """A C file that needs no headers, with loops, switches and calls for an optimiser to work on."""
    chance = random.Random(2 + seed)

    def expression(depth: int) -> str:
        if depth == 0:
            return chance.choice(["a", "b", "i", "sum", "data[i]", "node->value", str(chance.randint(1, 99))])
        return f"({expression(depth - 1)} {chance.choice('+-*^&|')} {expression(chance.randrange(depth))})"

    def statement(number: int) -> str:
        return chance.choice(
            [
                f"for (i = 0; i < b; ++i) sum += {expression(3)};",
                f"if ({expression(2)} > a) data[i] = {expression(2)}; else sum -= {expression(1)};",
                f"while (node->next) {{ node->value = {expression(2)}; node = node->next; }}",
                f"switch (a % 5) {{ case 0: b = {expression(2)}; break; case 3: sum = {expression(2)}; }}",
                f"sum += f{chance.randint(0, number)}(node, data + 1, {expression(1)}, b / 2);",
            ]
        )

    parts = ["struct node { struct node* next; long value; };"]
    for number in range(functions):
        body = "\n  ".join(statement(number) for _ in range(6))
        head = f"long f{number}(struct node* node, int* data, long a, long b)"
        parts.append(f"{head} {{\n  long sum = 0, i = 0;\n  if (b < 1) return a;\n  {body}\n  return sum;\n}}")
    return "\n".join(parts).encode() + b"\n"


def music(seconds: float, seed: int = 0) -> bytes:
    """A stereo WAV file of plucked notes over a little noise."""
    chance = random.Random(3 + seed)
    rate = 44100
    note_length = rate // 6
    samples: list[int] = []
    for _ in range(round(seconds * 6)):
        pitch = 2 * math.pi * 220 * 2 ** (chance.randrange(24) / 12) / rate
        for time in range(note_length):
            tone = sum(math.sin(pitch * time * harmonic) / harmonic for harmonic in (1, 2, 3, 5))
            level = 9000 * tone * math.exp(-3 * time / note_length)
            samples += [round(level + chance.gauss(0, 150)), round(0.7 * level + chance.gauss(0, 150))]
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 2, rate, 0, "NONE", ""))
        writer.writeframes(struct.pack(f"<{len(samples)}h", *samples))
    return file.getvalue()


def _landscape(width: int, height: int, seed: int) -> list[bytes]:
    """Rows of one channel, with smooth slopes, edges and grain."""
    chance = random.Random(seed)
    across = [50 * math.sin(x / 37 + seed) + 30 * (x // 53 % 2) + chance.gauss(0, 4) for x in range(2 * width)]
    rows = []
    for y in range(height):
        shift = round(width / 2 * (1 + math.sin(y / 90)))
        base = 110 + 30 * math.cos(y / 23)
        grain = chance.randbytes(width)
        rows.append(bytes(round(base + across[x + shift]) + grain[x] // 32 & 255 for x in range(width)))
    return rows


def photograph(width: int, height: int, seed: int = 0) -> bytes:
    """A colour PPM image."""
    pixels = bytearray(3 * width * height)
    for channel in range(3):
        pixels[channel::3] = b"".join(_landscape(width, height, channel + seed))
    return f"P6 {width} {height} 255\n".encode() + pixels


def film(width: int, height: int, frames: int, seed: int = 0, speed: float = 1) -> bytes:
    """A YUV4MPEG2 film of a camera that sways over a landscape."""
    planes = [_landscape(2 * width // scale, 2 * height // scale, own) for own, scale in enumerate((1, 2, 2), seed)]
    parts = [f"YUV4MPEG2 W{width} H{height} F25:1 Ip A1:1 C420mpeg2\n".encode()]
    for frame in range(frames):
        left = round(width / 2 * (1 + 0.8 * math.sin(speed * frame / 30)))
        top = round(height / 2 * (1 + 0.8 * math.cos(speed * frame / 45)))
        parts.append(b"FRAME\n")
        for rows, scale in zip(planes, (1, 2, 2)):
            visible = rows[top // scale : top // scale + height // scale]
            parts += [row[left // scale : left // scale + width // scale] for row in visible]
    return b"".join(parts)
