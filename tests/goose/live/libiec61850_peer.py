"""libiec61850 as a device on the LAN, through its C API. Prints a JSON line for each message.

python libiec61850_peer.py subscribe IFACE GOCB_REF
python libiec61850_peer.py samples IFACE APP_ID
python libiec61850_peer.py echo IFACE GOCB_REF ANSWER_REF DELAY_MS
"""

import ctypes
import json
import queue
import sys
import time
from ctypes import c_bool, c_char_p, c_float, c_int, c_uint8, c_uint16, c_uint32, c_uint64
from ctypes import c_void_p as handle

from pyiec61850 import _pyiec61850

# The extension is linked against the library, so its symbols are found through it.
LIBRARY = ctypes.CDLL(_pyiec61850.__file__)
READERS = {
    2: ("MmsValue_getBoolean", c_bool),
    3: ("MmsValue_getBitStringAsIntegerBigEndian", c_uint32),
    4: ("MmsValue_toInt32", c_int),
    5: ("MmsValue_toUint32", c_uint32),
    6: ("MmsValue_toFloat", c_float),
    8: ("MmsValue_toString", c_char_p),
    14: ("MmsValue_getUtcTimeInMs", c_uint64),
}


class CommParameters(ctypes.Structure):
    _fields_ = (("priority", c_uint8), ("vlan", c_uint16), ("app", c_uint16), ("dst", c_uint8 * 6))


def call(name, *arguments, gives=handle):
    function = LIBRARY[name]
    function.restype = gives
    result = function(*(one.encode() if isinstance(one, str) else one for one in arguments))
    if gives is handle:
        return handle(result)
    return result.decode() if isinstance(result, bytes) else result


def emit(message):
    sys.stdout.write(json.dumps(message) + "\n")
    sys.stdout.flush()


def plain(value):
    if (kind := call("MmsValue_getType", value, gives=c_int)) in (0, 1):
        size = call("MmsValue_getArraySize", value, gives=c_int)
        return [plain(call("MmsValue_getElement", value, index)) for index in range(size)]
    name, gives = READERS[kind]
    return call(name, value, gives=gives)


def goose_messages(interface, gocb_ref):
    messages = queue.Queue()

    @ctypes.CFUNCTYPE(None, handle, handle)
    def listener(subscriber, _):
        def ask(name, gives=c_uint32):
            return call(f"GooseSubscriber_{name}", handle(subscriber), gives=gives)

        messages.put(
            {
                "valid": ask("isValid", c_bool),
                "test": ask("isTest", c_bool),
                "st_num": ask("getStNum"),
                "sq_num": ask("getSqNum"),
                "conf_rev": ask("getConfRev"),
                "data": plain(ask("getDataSetValues", handle)),
            }
        )

    receiver = call("GooseReceiver_create")
    subscriber = call("GooseSubscriber_create", gocb_ref, None)
    call("GooseReceiver_setInterfaceId", receiver, interface)
    call("GooseSubscriber_setListener", subscriber, listener, None)
    call("GooseReceiver_addSubscriber", receiver, subscriber)
    call("GooseReceiver_start", receiver)
    sys.stderr.write("listening\n")
    while True:
        try:
            yield messages.get(timeout=0.1)
        except queue.Empty:
            yield None


def subscribe(interface, gocb_ref):
    for message in filter(None, goose_messages(interface, gocb_ref)):
        emit(message)


def echo(interface, gocb_ref, answer_ref, delay_ms):
    """Copies member 0, late, and says between which two instants it sent each new state."""
    parameters = CommParameters(4, 7, 0x1000, (1, 0x0C, 0xCD, 1, 0, 9))
    publisher = call("GoosePublisher_create", ctypes.byref(parameters), interface)
    call("GoosePublisher_setGoCbRef", publisher, answer_ref)
    call("GoosePublisher_setDataSetRef", publisher, "PEER/LLN0$ds")
    call("GoosePublisher_setTimeAllowedToLive", publisher, 5000)
    level, value, data = False, call("MmsValue_newBoolean", False), call("LinkedList_create")
    call("LinkedList_add", data, value)
    for message in goose_messages(interface, gocb_ref):
        if changed := bool(message and message["data"][0] != level):
            time.sleep(float(delay_ms) / 1000)
            call("MmsValue_setBoolean", value, level := not level)
            call("GoosePublisher_increaseStNum", publisher)
        before_ns = time.time_ns()
        call("GoosePublisher_publish", publisher, data)
        if changed:
            emit({"level": level, "before_ns": before_ns, "after_ns": time.time_ns()})


def samples(interface, app_id):
    @ctypes.CFUNCTYPE(None, handle, handle, handle)
    def listener(_subscriber, _parameter, asdu):
        def ask(name, *arguments, gives=c_int):
            return call(f"SVSubscriber_ASDU_{name}", handle(asdu), *arguments, gives=gives)

        emit(
            {
                "sv_id": ask("getSvId", gives=c_char_p),
                "smp_cnt": ask("getSmpCnt", gives=c_uint16),
                "size": ask("getDataSize"),
                "values": [ask("getINT32", 8 * channel) for channel in range(8)],
                "neutral_quality": ask("getQuality", 28, gives=c_uint16),
            }
        )

    receiver = call("SVReceiver_create")
    subscriber = call("SVSubscriber_create", None, c_uint16(int(app_id, 0)))
    call("SVReceiver_setInterfaceId", receiver, interface)
    call("SVSubscriber_setListener", subscriber, listener, None)
    call("SVReceiver_addSubscriber", receiver, subscriber)
    call("SVReceiver_start", receiver)
    sys.stderr.write("listening\n")
    time.sleep(600)


if __name__ == "__main__":
    {"subscribe": subscribe, "echo": echo, "samples": samples}[sys.argv[1]](*sys.argv[2:])
