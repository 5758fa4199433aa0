library StatTurnaround version '1.0.0'

using FHIR

include Ledger

parameter "Measurement Period" Interval<DateTime>

context Patient

define "Stat Orders":
  Ledger.Orders O where O.priority = 'stat' and O.date during "Measurement Period"

define Reported: "Stat Orders" O where O.reportedAt is not null

// One of the two systems has the wrong time.
define "Reported Before Ordered": Reported O where O.reportedAt before O.date

// A function is called with each member of the initial population.
define function Minutes(O Tuple { date DateTime, reportedAt DateTime }):
  (seconds between O.date and O.reportedAt) / 60

define function Test(O Tuple { tests List<Concept> }): O.tests T return T.display
