library OrderRejectionRate version '1.0.0'

using FHIR

include Ledger

parameter "Measurement Period" Interval<DateTime>

context Patient

define "Orders In Period": Ledger.Orders O where O.date during "Measurement Period"

define Rejected: "Orders In Period" O where O.status = 'rejected'

// A function is called with each member of the initial population.
define function Priority(O Tuple { priority String }): Coalesce(O.priority, 'routine')
