"""Tell the Chinese, Japanese and Korean code pages apart, even on a few names.

The same bytes are valid in several of them, and a general detector needs sentences. But each page
keeps its everyday characters in one block, so the right one makes the text the least surprising.
"""

from __future__ import annotations

import math
import re
from collections import Counter

# For each page: its blocks of everyday characters, as (first code, last code, how many, their
# share of ordinary text).
_BLOCKS = {
    "gbk": [
        (0xB0A1, 0xD7F9, 3755, 0.95),
        (0xA1A1, 0xA3FE, 282, 0.03),
        (0xD8A1, 0xF7FE, 3008, 0.02),
    ],
    "cp950": [(0xA440, 0xC67E, 5401, 0.96), (0xA140, 0xA2FE, 314, 0.03)],
    "cp932": [
        (0x829F, 0x8396, 169, 0.4),
        (0x889F, 0x9872, 2965, 0.5),
        (0x8140, 0x829A, 209, 0.07),
        (0xA6, 0xDF, 58, 0.1),
    ],
    "cp949": [(0xB0A1, 0xC8FE, 2350, 0.04), (0xA1A1, 0xA3FE, 282, 0.02)],
}
# Korean's block lies within Chinese's, so it takes the frequent syllables to tell the two apart.
_FREQUENT_HANGUL = frozenset(
    "가각간갈감갑강같개객거건걸검것게겨격견결경계고곡골공과관광교구국군굴권귀규그극근글금급기긴길김"
    "나난날남납내냉너널네년노녹농높누는늘능니다단달담당대더덕던덮데도독동되된두드든들등디따때또라락"
    "란람랑래량러럭런레렉려력련렬령례로록론롤료루류률르른를름리린릴림립링마막만많말망매머먼메면명모"
    "목몰몸무문물미민밀및바박반받발밤방배백밸버번벌범법베벨변별병보복본볼봉부북분불붙브블비빈빌빨사"
    "산살삼상새색생샤셔서석선설섬성세센셀소속손솔송쇄수숙순술스슬습승시식신실심싱쓰아악안않알암압앙애"
    "액앤야약양어언얼엄업없었에엔엘여역연열염였영예오옥온올와완왕외요용우운울움원월위유육윤율은을음"
    "응의이익인일임입있자작잔잠장재저적전절점접정제조족존종좌주죽준줄중즈증지직진질짐집차착찬참창채"
    "책처척천철첨청체초촉총최추축출충취츠측층치칙친칠침카칼캡커컨컴케코콘크큰클키타탁탄탈탑태택터턴테"
    "토통투트특틀티팀파판팔패팩퍼펌페편평폐포폭표품풍프플피필핑하학한할함합항해핵했행향허험헤혁현협"
    "형호혼홀홍화확환활황회획효후휴흑희히"
)
_FREQUENT_SHARE, _RARE = 0.94, 1e-6
_EVERYDAY = math.log(1 / 30_000)


def likeliest_page(data: bytes) -> tuple[str | None, bool]:
    """The best of the pages in which the bytes are valid, and whether it gives everyday text."""
    readings = {}
    for page in _BLOCKS:
        try:
            readings[page] = data.decode(page)
        except UnicodeError:
            continue
    counts = {page: Counter(c for c in text if not c.isascii()) for page, text in readings.items()}
    scores = {
        page: sum(n * math.log(_chance(char, page)) for char, n in chars.items())
        for page, chars in counts.items()
    }
    if not scores:
        return None, False
    best = max(scores, key=scores.__getitem__)
    # Accented letters turn into characters too, but those stand inside Latin words.
    runs = re.findall(r"([a-z]?)[^\0-\x7f]+([a-z]?)", readings[best])
    stands_alone = 2 * sum(map(any, runs)) <= len(runs)
    return best, stands_alone and scores[best] >= _EVERYDAY * counts[best].total()


def _chance(char: str, page: str) -> float:
    if page == "cp949" and char in _FREQUENT_HANGUL:
        return _FREQUENT_SHARE / len(_FREQUENT_HANGUL)
    code = int.from_bytes(char.encode(page, errors="replace"))
    if page in ("gbk", "cp949") and code & 0xFF < 0xA1:  # later additions, all rare
        return _RARE
    shares = (share / size for first, last, size, share in _BLOCKS[page] if first <= code <= last)
    return next(shares, _RARE)
