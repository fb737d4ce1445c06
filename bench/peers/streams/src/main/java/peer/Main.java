package peer;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryType;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.state.Stores;

/**
 * Runs one application after another in this JVM: {@code Main BROKERS SETTINGS STATE_DIRECTORY}.
 *
 * <p>Each line of standard input is a command, answered by a line of numbers. The JVM ends when its
 * input does, and at any failure.
 *
 * <pre>
 * start ID INPUT OUTPUT SKIP   epoch milliseconds and CPU nanoseconds, once SKIP records are done
 * cpu                          CPU nanoseconds
 * stop                         timed records, their outliers, and bytes of live heap
 * </pre>
 */
public final class Main {
    private final String brokers;
    private final Path settingsFile;
    private final String stateDirectory;
    private KafkaStreams streams;
    private Progress progress;

    private Main(String brokers, Path settingsFile, String stateDirectory) {
        this.brokers = brokers;
        this.settingsFile = settingsFile;
        this.stateDirectory = stateDirectory;
    }

    public static void main(String[] arguments) throws IOException {
        Thread.setDefaultUncaughtExceptionHandler((thread, error) -> fail(error));
        Main peer = new Main(arguments[0], Path.of(arguments[1]), arguments[2]);
        var commands = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = commands.readLine(); line != null; line = commands.readLine()) {
            String[] words = line.split(" ");
            switch (words[0]) {
                case "start" -> peer.start(words[1], words[2], words[3], Long.parseLong(words[4]));
                case "cpu" -> answer(Progress.cpuNanoseconds());
                case "stop" -> peer.stop();
                default -> throw new IllegalArgumentException("unknown command: " + line);
            }
        }
        Runtime.getRuntime().halt(0);
    }

    static void answer(long... numbers) {
        StringBuilder line = new StringBuilder();
        for (long number : numbers) {
            line.append(number).append(' ');
        }
        System.out.println(line);
    }

    private static void fail(Throwable error) {
        error.printStackTrace();
        Runtime.getRuntime().halt(1);
    }

    private static Topology topology(String input, String output, Progress progress) {
        Serde<byte[]> raw = Serdes.ByteArray();
        var store = Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore(ZScore.STORE), raw, raw)
                .withCachingEnabled(); // The changelog is on by default.
        return new Topology()
                .addSource("readings", raw.deserializer(), raw.deserializer(), input)
                .addProcessor("z-score", () -> new ZScore(progress), "readings")
                .addStateStore(store, "z-score")
                .addSink("outliers", output, raw.serializer(), raw.serializer(), "z-score");
    }

    private void start(String id, String input, String output, long skip) throws IOException {
        Properties settings = new Properties();
        try (Reader file = Files.newBufferedReader(settingsFile)) {
            settings.load(file);
        }
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, id);
        settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, brokers);
        settings.put(StreamsConfig.STATE_DIR_CONFIG, stateDirectory);
        progress = new Progress(skip);
        streams = new KafkaStreams(topology(input, output, progress), settings);
        streams.setUncaughtExceptionHandler(error -> {
            fail(error);
            return null;
        });
        streams.start();
    }

    private void stop() {
        System.gc();
        long liveHeap = ManagementFactory.getMemoryPoolMXBeans().stream()
                .filter(pool -> pool.getType() == MemoryType.HEAP)
                .mapToLong(pool -> pool.getCollectionUsage().getUsed())
                .sum();
        streams.close(); // Joins the stream thread, so its counts can be read.
        streams.cleanUp();
        streams = null;
        System.gc(); // The next run starts with none of this one's heap.
        answer(progress.timedRecords(), progress.timedOutliers(), liveHeap);
    }
}
