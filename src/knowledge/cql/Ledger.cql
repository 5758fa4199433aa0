// A patient's orders, alike in every FHIR release. The bridge fills in the parameter.
library Ledger version '1'

using FHIR

include FHIRHelpers

parameter "Ledger Orders" List<Tuple {
  id String,
  references List<String>,
  number String,
  date DateTime,
  status String,
  priority String,
  tests List<Concept>,
  reportedAt DateTime
}>

context Patient

define Orders: "Ledger Orders"

// The order that a reference to an Order, a ServiceRequest or a MedicationRequest stands for.
define function OrderAt(target FHIR.Reference):
  First(Orders O where target.reference.value in O.references)

// Whether two concepts share a code. Two that have no codes must have the same text.
define function SameTest(a Concept, b Concept):
  if exists a.codes and exists b.codes then a ~ b
  else a.display is not null and a.display ~ b.display
