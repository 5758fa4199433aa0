library DuplicateOrder version '1.0.0'

using FHIR

include FHIRHelpers
include Ledger

parameter "order" FHIR.Reference

context Patient

define Incoming: Ledger.OrderAt("order")

// By order date, either way round: messages do not always arrive in the order they were written.
// An interval with null bounds would be endless.
define Window:
  if Incoming.date is null then null
  else Interval[Incoming.date - 24 hours, Incoming.date + 24 hours]

// An order that came to nothing is no reason to hold its successor.
define Nearby:
  (Ledger.Orders O where O.date in Window) O
    where O.id != Incoming.id
      and O.status in { 'pending', 'review', 'accepted', 'completed' }

define Repeats:
  from Nearby O, (Incoming.tests) Test
    where exists (O.tests T where Ledger.SameTest(T, Test))
    return { number: Coalesce(O.number, O.id), test: Coalesce(Test.display, First(Test.codes).code) }

define verdict: if exists Repeats then 'review' else null

define reason:
  First(Repeats).test + ' was also ordered within 24 hours, as order ' + First(Repeats).number
