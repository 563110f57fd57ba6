"""Finds the strings behind a move of the supervisor. Only stories and written attacks need them."""

from collections.abc import Iterator, Set

from absra.errors import VerificationError
from absra.explicit.encoding import Alphabet
from absra.explicit.kernels.graph import NONE
from absra.explicit.kernels.replies import Replies, after_letter, can_stop
from absra.limits import budget
from absra.model.transducer import Word

Place = tuple[int, int]  # the supervisor's state and the position in the string


class ReplyStrings:
    def __init__(self, replies: Replies, alphabet: Alphabet) -> None:
        self._moves, self._forgery, self._names = replies.control.moves, replies.forgery, alphabet.events.all

    def shortest(self, state: int, event: int, goals: Set[int]) -> tuple[Word, int]:
        """A shortest string for an event that takes the supervisor to one of the goals, and that goal."""
        for place, string in self._places(state, event):
            if place[0] in goals and can_stop(self._forgery, place[1]):
                return string, place[0]
        raise VerificationError("an edge of the game has no string")

    def every(self, state: int, event: int, goals: Set[int]) -> Iterator[tuple[Word, int]]:
        """All such strings, the truth first and then by length. With no bound there may be no end to them."""
        truth, honest = ((), state) if event == NONE else ((self._names[event],), int(self._moves[state, event]))
        if (event == NONE or self._forgery.truthful[event]) and honest in goals:
            yield truth, honest
        if event != NONE and self._forgery.kind[event] == NONE:
            return
        distances = self._distances(state, event, goals)
        level: list[tuple[Place, Word]] = [(self._start(state, event), ())]
        while level:
            following = []
            for place, string in level:
                if place[0] in goals and can_stop(self._forgery, place[1]) and string != truth:
                    yield string, place[0]
                for letter, to in self._steps(place):
                    if to[0] in distances and distances[to[0]] <= self._letters_left(to):
                        following.append((to, (*string, letter)))
                budget().check()
            level = following

    def _start(self, state: int, event: int) -> Place:
        """The event NONE stands for the opening."""
        return state, self._forgery.longest if event == NONE else int(self._forgery.start[self._forgery.kind[event]])

    def _letters_left(self, place: Place) -> int:
        position = place[1] - len(self._forgery.final)
        return position if position >= 0 and self._forgery.countdown else len(self._moves)

    def _steps(self, place: Place) -> Iterator[tuple[str, Place]]:
        for letter, target in enumerate(self._moves[place[0]].tolist()):
            if target != NONE and (position := after_letter(self._forgery, place[1], letter)) != NONE:
                yield self._names[letter], (target, position)

    def _places(self, state: int, event: int) -> Iterator[tuple[Place, Word]]:
        """Breadth first. A forged string covers the later ones that reach its supervisor state with no more left."""
        queue: list[tuple[Place, Word]] = [(self._start(state, event), ())]
        most_left = dict([queue[0][0]])
        for place, string in queue:
            yield place, string
            for letter, to in self._steps(place):
                if to[1] < len(self._forgery.final) or to[1] > most_left.get(to[0], NONE):
                    most_left[to[0]] = to[1]
                    queue.append((to, (*string, letter)))
            budget().check()

    def _distances(self, state: int, event: int, goals: Set[int]) -> dict[int, int]:
        """How many more events each supervisor state within reach is from a goal."""
        sources: dict[int, set[int]] = {}
        for place, _ in self._places(state, event):
            for _, to in self._steps(place):
                sources.setdefault(to[0], set()).add(place[0])
        distances, queue = dict.fromkeys(goals, 0), list(goals)
        for goal in queue:
            for source in sources.get(goal, set()) - distances.keys():
                distances[source] = distances[goal] + 1
                queue.append(source)
        return distances
