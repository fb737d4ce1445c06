package peer;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.core.async.ByteArrayFeeder;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;

/**
 * Forwards an event for each reading that is more than three deviations from its window's mean.
 *
 * <p>No window is ever copied. The store and its cache keep the array that they are given, and the
 * producer copies it when a commit sends it to the changelog. A task whose transaction fails loses
 * its store and is initialised again, so no uncommitted change survives.
 */
final class ZScore implements Processor<byte[], byte[], byte[], byte[]> {
    static final String STORE = "windows";

    private static final double THRESHOLD = 3;
    private static final JsonFactory JSON = JsonFactory.builder()
            .enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER)
            .enable(StreamWriteFeature.USE_FAST_DOUBLE_WRITER)
            .build();

    private final Progress progress;
    private ProcessorContext<byte[], byte[]> context;
    private KeyValueStore<byte[], byte[]> store;
    /** The store's own arrays, by hash: the cache's tree is slower to search. */
    private Map<Bytes, byte[]> windows;
    /** Fed one record after another, which spares making a parser for each. */
    private JsonParser parser;
    private double value;
    private long timestamp;

    ZScore(Progress progress) {
        this.progress = progress;
    }

    @Override
    public void init(ProcessorContext<byte[], byte[]> context) {
        this.context = context;
        store = context.getStateStore(STORE);
        windows = new HashMap<>();
        try {
            parser = JSON.createNonBlockingByteArrayParser();
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        boolean logged = progress.countRecord();
        try {
            read(record.value());
            byte[] window = windows.computeIfAbsent(Bytes.wrap(record.key()), this::load);
            double score = Window.push(window, value);
            if (logged) {
                store.put(record.key(), window);
            }
            if (Math.abs(score) > THRESHOLD) {
                context.forward(record.withValue(event(record.key(), score)));
                progress.countOutlier();
            }
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    private byte[] load(Bytes sensor) {
        byte[] window = store.get(sensor.get());
        if (window == null) {
            window = Window.empty();
            store.put(sensor.get(), window);
        }
        return window;
    }

    /** Trusts the record to be one JSON object that has both fields. */
    private void read(byte[] json) throws IOException {
        ((ByteArrayFeeder) parser.getNonBlockingInputFeeder()).feedInput(json, 0, json.length);
        parser.nextToken();
        while (parser.nextToken() == JsonToken.FIELD_NAME) {
            String name = parser.currentName();
            parser.nextToken();
            switch (name) {
                case "value" -> value = parser.getDoubleValue();
                case "timestamp" -> timestamp = parser.getLongValue();
                default -> parser.skipChildren();
            }
        }
    }

    private byte[] event(byte[] sensor, double score) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(128);
        try (JsonGenerator event = JSON.createGenerator(bytes)) {
            event.writeStartObject();
            event.writeFieldName("sensor");
            event.writeUTF8String(sensor, 0, sensor.length);
            event.writeNumberField("timestamp", timestamp);
            event.writeNumberField("value", value);
            event.writeNumberField("score", score);
            event.writeEndObject();
        }
        return bytes.toByteArray();
    }
}
