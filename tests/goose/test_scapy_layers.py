import pytest
from scapy.layers.l2 import Dot1Q, Ether
from scapy.sendrecv import sniff
from scapy.utils import rdpcap

import goose
from goose.scapy_layers import GOOSE, SV
from tests.goose import wire
from tests.goose.test_codec import WORKED, WORKED_WIRE

LINK = {"dst": WORKED.dst, "src": WORKED.src}


def test_layers_build_the_worked_frame():
    fields = {field.name: getattr(WORKED, field.name) for field in GOOSE.fields_desc}
    assert bytes(Ether(**LINK) / Dot1Q(prio=4, vlan=10) / GOOSE(**fields)) == WORKED_WIRE


@pytest.mark.parametrize("data", [(1, 5), [(1, 5)], []])
def test_data_are_not_taken_for_a_range_of_packets(data):
    (packet,) = Ether(**LINK) / GOOSE(gocb_ref="a", data=data)
    assert goose.decode(bytes(packet)).data == tuple(data)


@pytest.mark.parametrize("reader", [rdpcap, lambda path: sniff(offline=path)])
def test_scapy_reads_our_layers(save, reader):
    frames = [
        WORKED_WIRE,
        wire.with_hsr(wire.goose(7), 0, 1),
        wire.sv(wire.asdu(9)),
        wire.goose()[:-1],
    ]
    packets = reader(str(save(wire.pcap(wire.timed(frames)))))
    assert packets[0][GOOSE].data == list(WORKED.data)
    assert "GOOSE R1LD/LLN0$GO$g stNum 7" in packets[1].summary()
    assert packets[2][SV].asdus[0].smp_cnt == 9
    assert GOOSE not in packets[3]
    assert [bytes(packet) for packet in packets] == frames


def test_a_captured_frame_keeps_its_bytes_until_it_is_changed():
    padded = wire.goose(st=(2).to_bytes(5)) + bytes(4)
    packet = Ether(padded)
    assert bytes(packet) == padded
    packet[GOOSE].data[0] = True
    assert goose.decode(bytes(packet)).data == (True,)
    packet[GOOSE].st_num = 3
    assert goose.decode(bytes(packet)).st_num == 3


def test_sampled_values_are_built():
    asdu = goose.Asdu(sv_id="MU01", smp_cnt=3, values=(0,) * 8, smp_synch=1)
    assert bytes(Ether(**LINK) / SV(app_id=1, asdus=[asdu])) == wire.sv(wire.asdu(3))


def test_linux_cooked_version_2_is_read(save):
    cooked = wire.goose(7)[12:14] + bytes(18) + wire.goose(7)[14:]
    (packet,) = rdpcap(str(save(wire.pcap(wire.timed([cooked]), link_type=276))))
    assert packet[GOOSE].st_num == 7
