package peer;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/**
 * A sensor's last 201 values, read and changed in place in the bytes that the store holds.
 *
 * <pre>| count: long | sum: double | sum of squares: double | ring: 201 doubles |</pre>
 */
final class Window {
    private static final int LENGTH = 201;
    private static final int COUNT = 0;
    private static final int SUM = 8;
    private static final int SQUARES = 16;
    private static final int RING = 24;

    private static final VarHandle LONG =
            MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final VarHandle DOUBLE =
            MethodHandles.byteArrayViewVarHandle(double[].class, ByteOrder.LITTLE_ENDIAN);

    private Window() {}

    static byte[] empty() {
        return new byte[RING + LENGTH * Double.BYTES];
    }

    /** Adds a value, and returns its z-score: 0 until the window is full, or if it is flat. */
    static double push(byte[] window, double value) {
        long count = (long) LONG.get(window, COUNT);
        int slot = RING + (int) (count % LENGTH) * Double.BYTES;
        double oldest = (double) DOUBLE.get(window, slot);
        double sum = (double) DOUBLE.get(window, SUM) + value - oldest;
        double squares = (double) DOUBLE.get(window, SQUARES) + value * value - oldest * oldest;
        LONG.set(window, COUNT, count + 1);
        DOUBLE.set(window, SUM, sum);
        DOUBLE.set(window, SQUARES, squares);
        DOUBLE.set(window, slot, value);

        double mean = sum / LENGTH;
        double variance = squares / LENGTH - mean * mean;
        return count + 1 < LENGTH || variance <= 0 ? 0 : (value - mean) / Math.sqrt(variance);
    }
}
