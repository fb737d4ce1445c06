"""A topic as the input of `detect`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from fqn_worker.decode import make_decoder
from fqn_worker.errors import FqnError
from fqn_worker.files import BadRow
from fqn_worker.kafka.topics import Topics
from fqn_worker.live.input import decoded_input
from fqn_worker.live.reader import Reader
from fqn_worker.live.sample import Sample
from fqn_worker.live.session import connected, wait_for
from fqn_worker.report.input import Input, Note, Part
from fqn_worker.settings import Settings


@contextmanager
def topic_input(settings: Settings, since: int) -> Iterator[Input]:
    """What was committed between a time, in epoch milliseconds, and now."""
    decoder = make_decoder(settings)
    with connected(settings) as session:
        spans = session.spans(wait_for(Topics(settings, session.admin).inputs()), since)

        def parts(note: Note) -> Iterator[Part]:
            sample = Sample(decoder, settings, len(spans))
            for batch in decoded_input(reader, decoder, settings):
                sample.add(batch)
                decoded, offsets = batch.decoded, batch.records.offsets
                bad = [
                    BadRow(offsets.item(r.record), r.detail, batch.place(r.record))
                    for r in decoded.rejects
                ]
                origins = batch.origins(with_topics=settings.several_inputs)
                end = batch.place(len(offsets) - 1)
                yield Part(
                    decoded.readings, origins, {None: decoded.gaps}, decoded.skipped, bad, end
                )
            if not sample.records:
                raise FqnError("it has no records" + " since then" * bool(since))
            for warning in filter(None, (sample.barren, *sample.warnings())):
                note(warning)

        with closing(Reader(session, spans)) as reader:
            yield Input(reader, parts)
