# The messages that FHIR resources become. Which field holds what comes from the resource tables.
#
# The first structure that fits is used; one of the order's own family is preferred.
#   kind, for   what the message tells, and of which $request
#   from, to    the v2 versions that have it
#   segments    in order: ? is optional, * repeats, + repeats and is required, { } is a group that repeats
# Segments and fields that a version lacks are left out by themselves.
structures:
  types:
    OML^O21:
      { kind: order, for: diagnostic, from: 2.5,
        segments: 'PID? PD1? NTE* NK1* PV1? PV2? IN1* AL1* { ORC PRT* TQ1* OBR NTE* DG1* { OBX PRT* NTE* } { SPM SAC* } }' }
    OML^O21 (2.4):
      { kind: order, for: diagnostic, from: 2.4, to: 2.4,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC OBR NTE* DG1* { OBX NTE* } }' }
    ORM^O01:
      { kind: order, for: diagnostic, to: 2.6,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC OBR NTE* DG1* { OBX PRT* NTE* } }' }
    OMG^O19:
      { kind: order, for: diagnostic, from: 2.5,
        segments: 'PID? PD1? NTE* NK1* PV1? PV2? IN1* AL1* { ORC PRT* TQ1* OBR NTE* DG1* { OBX PRT* NTE* } { SPM SAC* } }' }
    OMG^O19 (2.4):
      { kind: order, for: diagnostic, from: 2.4, to: 2.4,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC OBR NTE* DG1* { OBX NTE* } }' }
    OMI^O23:
      { kind: order, for: diagnostic, from: 2.5,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC TQ1* OBR NTE* PRT* DG1* { OBX PRT* NTE* } IPC }' }
    OMP^O09:
      { kind: order, for: medication, from: 2.4,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC TQ1* RXO PRT* NTE* RXR+ RXC* { OBX PRT* NTE* } }' }
    OMB^O27:
      { kind: order, for: blood, from: 2.5,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC TQ1* BPO SPM? NTE* DG1* { OBX NTE* } }' }
    OMD^O03:
      { kind: order, for: diet, from: 2.4,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC TQ1* ODS+ NTE* { OBX NTE* } }' }
    OMS^O05:
      { kind: order, for: supply, from: 2.4,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC TQ1* RQD RQ1? NTE* { OBX NTE* } }' }
    ORM^O01 (medication):
      { kind: order, for: medication, to: 2.6,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC RXO NTE* RXR+ RXC* { OBX NTE* } }' }
    ORM^O01 (diet):
      { kind: order, for: diet, to: 2.6,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC ODS+ NTE* { OBX NTE* } }' }
    ORM^O01 (supply):
      { kind: order, for: supply, to: 2.6,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC RQD NTE* { OBX NTE* } }' }

    OSU^O51:
      { kind: response, from: 2.8, segments: 'PID? { ORC PRT* }' }
    ORL^O22:
      { kind: response, for: diagnostic, from: 2.4, segments: 'MSA PID { ORC PRT* TQ1* OBR? }' }
    ORR^O02:
      { kind: response, for: diagnostic, to: 2.6, segments: 'MSA PID? { ORC OBR? NTE* }' }
    ORG^O20:
      { kind: response, for: diagnostic, from: 2.4, segments: 'MSA PID? { ORC TQ1* OBR? PRT* NTE* }' }
    ORI^O24:
      { kind: response, for: diagnostic, from: 2.5, segments: 'MSA PID? { ORC TQ1* OBR NTE* PRT* IPC }' }
    ORP^O10:
      { kind: response, for: medication, from: 2.4, segments: 'MSA PID? { ORC PRT* TQ1* RXO NTE* RXR+ RXC* }' }
    ORB^O28:
      { kind: response, for: blood, from: 2.5, segments: 'MSA PID { ORC TQ1* BPO? }' }
    ORD^O04:
      { kind: response, for: diet, from: 2.4, segments: 'MSA PID? { ORC TQ1* ODS* NTE* }' }
    ORS^O06:
      { kind: response, for: supply, from: 2.4, segments: 'MSA PID? { ORC TQ1* RQD RQ1? NTE* }' }
    ORR^O02 (other):
      { kind: response, to: 2.6, segments: 'MSA PID? { ORC RXO? RQD? ODS? NTE* }' }
    ORG^O20 (other):
      { kind: response, from: 2.7, segments: 'MSA PID? { ORC }' }

    # A report or another fulfilment goes in the first of these that has a place for it.
    ORU^R01:
      { kind: result, from: 2.6,
        segments: 'PID? PD1? NTE* NK1* { OBX } PV1? PV2? { ORC OBR NTE* PRT* TQ1* { OBX PRT* NTE* } { SPM } }' }
    ORU^R01 (2.5):
      { kind: result, from: 2.5,
        segments: 'PID? PD1? NTE* NK1* PV1? PV2? { ORC OBR NTE* TQ1* { OBX NTE* } { SPM } }' }
    ORU^R01 (2.3):
      { kind: result, segments: 'PID? PD1? NTE* PV1? PV2? { ORC OBR NTE* { OBX NTE* } }' }
    RDE^O11:
      { kind: result, from: 2.4,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC TQ1* RXO NTE* RXR+ RXC* { RXE TQ1+ RXR+ RXC* } { OBX PRT* NTE* } }' }
    RDS^O13:
      { kind: result, from: 2.4,
        segments: 'PID? PD1? NTE* AL1* PV1? PV2? { ORC TQ1* RXO? { RXE TQ1+ RXR+ RXC* } { RXD RXR+ RXC* } { OBX PRT* NTE* } }' }
    RGV^O15:
      { kind: result, from: 2.4,
        segments: 'PID? NTE* AL1* PV1? PV2? { ORC TQ1* RXO? { RXE TQ1+ RXR+ RXC* } { RXG TQ1+ RXR+ RXC* } { OBX PRT* NTE* } }' }
    RAS^O17:
      { kind: result, from: 2.4,
        segments: 'PID? PD1? NTE* AL1* PV1? PV2? { ORC TQ1* RXO? { RXE TQ1+ RXR+ RXC* } { RXA RXR } { OBX PRT* NTE* } }' }
    BPS^O29:
      { kind: result, from: 2.5,
        segments: 'PID? PD1? NTE* PV1? PV2? { ORC TQ1* BPO NTE* { BPX NTE* } }' }
    BTS^O31:
      { kind: result, from: 2.5,
        segments: 'PID? PD1? NTE* PV1? PV2? { ORC TQ1* BPO NTE* { BTX NTE* } }' }
    RDE^O01:
      { kind: result, to: 2.3.1,
        segments: 'PID? PD1? NTE* PV1? PV2? IN1* AL1* { ORC RXO NTE* RXR+ RXC* { RXE RXR+ RXC* } { OBX NTE* } }' }
    RDS^O01:
      { kind: result, to: 2.3.1,
        segments: 'PID? PD1? NTE* AL1* PV1? PV2? { ORC RXO? { RXE RXR+ RXC* } { RXD RXR+ RXC* } { OBX NTE* } }' }
    RGV^O01:
      { kind: result, to: 2.3.1,
        segments: 'PID NTE* { ORC RXO? { RXE RXR+ RXC* } { RXG RXR+ RXC* } { OBX NTE* } }' }
    RAS^O01:
      { kind: result, to: 2.3.1,
        segments: 'PID? PD1? NTE* AL1* PV1? PV2? { ORC RXO? { RXE RXR+ RXC* } { RXA RXR } { OBX NTE* } }' }

# Required fields that no element holds.
fixed-fields:
  codes: { PRT-2: AD }

# ORC-1 of a placer's message, by the status of its request. Any other status is a new order.
request-controls:
  codes: { cancelled: CA, aborted: DC, review: HD }

# Statuses that FHIR applications write and the tables do not, with the nearest of ours.
other-statuses:
  codes:
    { draft: pending, proposed: pending, planned: pending, requested: pending, received: pending,
      active: pending, ready: accepted, accepted: accepted, in-progress: accepted,
      on-hold: review, suspended: review, revoked: cancelled, stopped: aborted,
      failed: error, entered-in-error: cancelled }

# By element: the values that mark a request or a response as not ordered yet.
draft-marks:
  codes: { status: draft proposed planned, intent: proposal plan }

# By element: the values that reverse a resource's meaning. If v2 loses one, nothing is sent.
# The statuses count only in a dispense, an administration or a transfusion.
negations:
  codes:
    { doNotPerform: 'true', wasNotGiven: 'true', notPerformed: 'true',
      status: not-done declined cancelled stopped aborted entered-in-error }
