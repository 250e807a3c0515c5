"""A node of a run in which no transfer takes time. A step is then one instant, in two rounds.

1. Opening, as `node.py` describes it.
2. Sending. The nodes in the step token's queue take turns at `instant_transfers.py`. A receiver
   that now has something to send joins the queue, and so does a peer that may retry.

The step ends when the queue is empty. It does end, since a node takes a message at most once in
an instant, and a node rejoins the queue only after something has changed.

An empty input is no reason to send, and the router does not hear of it. It only lets the node see
whether an expiry has made room for a peer that it refused. So an extra step changes nothing.
"""

from dtn_wire.frames import Frame, Open, Receipt, StepToken, Transfer, Turn
from dtn_wire.values import RunConfig
from node_agent.core.node import Node
from node_agent.routers.base import Router


class InstantNode(Node):
    def __init__(self, router: Router, config: RunConfig) -> None:
        super().__init__(router, config)
        self._awake_in = -1
        """The last step in which the node had more to do than to note the time."""

    def handle(self, frame: Frame) -> Frame | None:
        token, store, instant = frame.token, self.store, self._instant
        token.tick += 1
        # All events of one offer bear the tick of its first batch, whatever the batches' sizes.
        if type(frame) is not Receipt and not instant.is_receiving:
            store.tick = token.tick
        if token.step != self._awake_in:
            store.now = store.last_input_time = token.time
            store.step = store.event_step = token.step
            if store.buffer.next_expiry <= token.time:
                store.expire(token.time)
            step_input, self.input = self.input, None
            if step_input and step_input.is_empty():
                self._invite(token, had_turn=False)
                next_opener = step_input.next
                return self._hand_on(token) if next_opener is None else Open(next_opener, token)
            self._awake_in = token.step
            self._wake(token.time)
            if step_input:
                self._take_input(step_input)
        if type(frame) is Transfer:
            return self._on_transfer(frame)
        if type(frame) is Receipt:
            return instant.on_receipt(frame) or self._end_turn(token)
        if type(frame) is Turn:
            return self._take_turn(token)
        return self._on_opening(frame) or self._hand_on(token)

    def _take_turn(self, token: StepToken) -> Frame | None:
        self.offers.refused.clear()
        return self._instant.send(token) or self._end_turn(token)

    def _end_turn(self, token: StepToken) -> Frame | None:
        self._invite(token, had_turn=True)
        return self._hand_on(token)

    def _hand_on(self, token: StepToken) -> Frame | None:
        if not token.queue:
            return None
        node = token.queue.pop(0)
        # A node that only noted the time must be woken, so its own turn comes as a frame too.
        if node == self.number and token.step == self._awake_in:
            return self._take_turn(token)
        return Turn(node, token)
