package peer;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** One run's counts, which only the stream thread changes. It says when the clock starts. */
final class Progress {
    private static final OperatingSystemMXBean SYSTEM =
            ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);

    /**
     * Logging every skipped record of 100,000 sensors would write up to 33 GB. Only the last are
     * logged, so that the JIT compiler has seen that work before the clock starts.
     */
    private static final long LOGGED_BEFORE_CLOCK = 1_000_000;

    private final long skip;
    private long records;
    private long outliers;

    Progress(long skip) {
        this.skip = skip;
    }

    /** Of all the JVM's threads, the collector's and the compiler's too. */
    static long cpuNanoseconds() {
        return SYSTEM.getProcessCpuTime();
    }

    /** Counts a record that is about to be processed, and returns whether to log its window. */
    boolean countRecord() {
        if (records == skip) {
            startClock();
        }
        return records++ >= skip - LOGGED_BEFORE_CLOCK;
    }

    void countOutlier() {
        outliers++;
    }

    long timedRecords() {
        return records - skip;
    }

    long timedOutliers() {
        return outliers;
    }

    private void startClock() {
        outliers = 0;
        Main.answer(System.currentTimeMillis(), cpuNanoseconds());
    }
}
