# A Deep Sea Electronics genset controller that speaks GenComm. An address is 256 x page + offset.
# UNTRIED ON HARDWARE. Check every address against the GenComm manual of your controller.
#
# It starts and stops only in auto mode, and Minga never changes the mode or resets an alarm.
# It has no timer: a set that was started runs on when the link is lost.
format: 1
name: DSE GenComm
kind: genset
tried: false
read:
  # The eight greatest counts of a type stand for unimplemented, out of range, bad data and so on.
  power: {address: 1536, type: int32, no_reading: [0x7FFFFFF8..0x7FFFFFFF]}
  frequency: {address: 1031, scale: 0.1, no_reading: [0xFFF8..0xFFFF]}
states:
  # Status flags. Bits count from 0 here.
  - {address: 774, bits: [15], no_reading: [0xFFFF], state: fault, alarm: not configured}
  - {address: 774, bits: [13], no_reading: [0xFFFF], state: fault, alarm: control unit failure}
  - {address: 774, bits: [12], no_reading: [0xFFFF], state: fault, alarm: shutdown}
  - {address: 774, bits: [11], no_reading: [0xFFFF], state: fault, alarm: electrical trip}
  - {address: 774, bits: [6], no_reading: [0xFFFF], state: fault, alarm: controlled shutdown}
  - {address: 774, bits: [10], no_reading: [0xFFFF], alarm: warning}
  # Control mode: 1 is auto, and 4 is auto with manual restore.
  - {address: 772, unless: [1, 4], state: manual}
  # The engine's state, which some models lack.
  - {address: 1408, optional: true, among: [1, 2], state: starting}
  - {address: 1408, optional: true, among: [3], state: running}
  - {address: 1408, optional: true, among: [4], state: stopping}
  - {address: 1408, optional: true, among: [0, 5, 6], state: stopped}
  # Those models go by the engine's speed in rpm. Cranking stays well under 1,000.
  - {address: 1030, among: [0], state: stopped}
  - {address: 1030, among: [1..999], state: starting}
  - {address: 1030, among: [1000..6000], state: running}
write:
  # A key and 65535 less it, in one request. They cannot be read back, so the state is the proof.
  start: [{address: 4104, words: [35732, 29803], read_back: false}]
  stop: [{address: 4104, words: [35733, 29802], read_back: false}]
