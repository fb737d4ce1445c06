/* Reads a list of the Kafka client's messages into columns, in one pass.
 *
 * From Python, six method calls on each message cost more than decoding and judging it. This calls
 * the same methods through the stable ABI, without the interpreter in between. It knows nothing of
 * a message's layout.
 */
#include <Python.h>
#include <stdint.h>
#include <string.h>

enum { ERROR, TOPIC, PARTITION, OFFSET, TIMESTAMP, KEY, VALUE, FIELDS };

static const char *const NAMES[FIELDS] = {"error",     "topic", "partition", "offset",
                                          "timestamp", "key",   "value"};

typedef struct {
    PyTypeObject *type;
    PyCFunction direct[FIELDS]; /* NULL where the method is not C code without arguments */
} getters;

static int find_getters(PyObject *message, getters *found) {
    found->type = Py_TYPE(message);
    for (int field = 0; field < FIELDS; field++) {
        PyObject *method = PyObject_GetAttrString(message, NAMES[field]);
        if (!method) {
            return -1;
        }
        int direct = PyCFunction_Check(method) && PyCFunction_GetFlags(method) == METH_NOARGS &&
                     PyCFunction_GetSelf(method) == message;
        found->direct[field] = direct ? PyCFunction_GetFunction(method) : NULL;
        Py_DECREF(method);
    }
    return 0;
}

/* Fills `row` with new references; on failure, the rest of it is left as it was. */
static int read_row(const getters *get, PyObject *message, PyObject *row[FIELDS]) {
    for (int field = 0; field < FIELDS; field++) {
        PyCFunction direct = Py_TYPE(message) == get->type ? get->direct[field] : NULL;
        row[field] =
            direct ? direct(message, NULL) : PyObject_CallMethod(message, NAMES[field], NULL);
        if (!row[field]) {
            return -1;
        }
    }
    return 0;
}

static void clear_row(PyObject *row[FIELDS]) {
    for (int field = 0; field < FIELDS; field++) {
        Py_CLEAR(row[field]);
    }
}

/* Whether two messages are records of one partition; -1 on failure. */
static int same_run(PyObject *const before[FIELDS], PyObject *const row[FIELDS]) {
    if (before[ERROR] != Py_None || row[ERROR] != Py_None) {
        return 0;
    }
    int same = PyObject_RichCompareBool(before[PARTITION], row[PARTITION], Py_EQ);
    return same == 1 ? PyObject_RichCompareBool(before[TOPIC], row[TOPIC], Py_EQ) : same;
}

/* Writes a record's offset and time; a notice has neither. */
static int write_numbers(PyObject *const row[FIELDS], char *offset_out, char *time_out) {
    int64_t offset = -1, time = -1;
    if (row[ERROR] == Py_None) {
        PyObject *millis = PyTuple_GetItem(row[TIMESTAMP], 1);
        if (!millis || ((time = PyLong_AsLongLong(millis)) == -1 && PyErr_Occurred()) ||
            ((offset = PyLong_AsLongLong(row[OFFSET])) == -1 && PyErr_Occurred())) {
            return -1;
        }
    }
    memcpy(offset_out, &offset, sizeof offset);
    memcpy(time_out, &time, sizeof time);
    return 0;
}

static int append_index(PyObject *list, Py_ssize_t index) {
    PyObject *number = PyLong_FromSsize_t(index);
    int status = number ? PyList_Append(list, number) : -1;
    Py_XDECREF(number);
    return status;
}

static int fill(PyObject *messages, Py_ssize_t count, PyObject *keys, PyObject *values,
                char *numbers, PyObject *starts) {
    getters get = {0};
    PyObject *rows[2][FIELDS] = {{0}};
    int status = 0;
    for (Py_ssize_t at = 0; at < count && status == 0; at++) {
        PyObject **row = rows[at % 2], **before = rows[1 - at % 2];
        PyObject *message = Py_XNewRef(PyList_GetItem(messages, at));
        int same = -1;
        clear_row(row);
        if (message && (at > 0 || find_getters(message, &get) == 0) &&
            read_row(&get, message, row) == 0 &&
            write_numbers(row, numbers + 8 * at, numbers + 8 * (count + at)) == 0) {
            PyList_SetItem(keys, at, Py_NewRef(row[KEY]));
            PyList_SetItem(values, at, Py_NewRef(row[VALUE]));
            same = same_run(before, row);
        }
        Py_XDECREF(message);
        status = same < 0 ? -1 : same ? 0 : append_index(starts, at);
    }
    clear_row(rows[0]);
    clear_row(rows[1]);
    return status;
}

static PyObject *columns(PyObject *module, PyObject *messages) {
    (void)module;
    if (!PyList_Check(messages)) {
        PyErr_SetString(PyExc_TypeError, "messages must be a list");
        return NULL;
    }
    Py_ssize_t count = PyList_Size(messages);
    PyObject *keys = PyList_New(count), *values = PyList_New(count), *starts = PyList_New(0);
    PyObject *numbers = PyByteArray_FromStringAndSize(NULL, 16 * count), *result = NULL;
    if (keys && values && starts && numbers &&
        fill(messages, count, keys, values, PyByteArray_AsString(numbers), starts) == 0) {
        result = PyTuple_Pack(4, keys, values, numbers, starts);
    }
    Py_XDECREF(keys);
    Py_XDECREF(values);
    Py_XDECREF(starts);
    Py_XDECREF(numbers);
    return result;
}

static PyMethodDef METHODS[] = {{"columns", columns, METH_O, NULL}, {NULL, NULL, 0, NULL}};

static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, .m_name = "_messages", .m_methods = METHODS};

PyMODINIT_FUNC PyInit__messages(void) { return PyModuleDef_Init(&MODULE); }
