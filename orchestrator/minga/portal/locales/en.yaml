language: English
decimal_mark: .
weekdays: Mon Tue Wed Thu Fri Sat Sun
months: Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec
date: "{weekday} {day} {month} {year}"

nav.skip: Skip to the content
nav.label: Pages
nav.calls: My calls
nav.terms: My terms
nav.requests: Requests
nav.customers: Customers
nav.audit: History
nav.account: Account
nav.logout: Sign out
nav.older: Older
nav.product: Minga portal
role.customer: Customer
role.aggregator: Aggregator
role.operator: Grid operator
role.anyone: Anyone
band.night: Night
band.morning: Morning
band.afternoon: Afternoon
band.evening: Evening
band.all: All day

form.error: Error
form.save: Save
field.username: Username
field.password: Password
field.again: Repeat the password
field.current_password: Current password
field.new_password: New password
field.name: Name of the business
field.bus: Bus
field.installed: Installed power
field.manageable: Manageable power
field.generation: Own generation
field.hours: Hours offered
field.max_calls: Most hours in a day
field.status: Status
field.fixed_cost: Fixed cost a day
field.load: Load in the scenario
field.day: Day
field.request: All 24 values at once
field.note: Note to the aggregator
field.despite_voltages: Accept despite the voltage check
hint.username: Letters without accents, digits, dots and hyphens.
hint.password: At least {least} characters. Several words make a good one.
hint.bus: Where you connect. The aggregator can tell you.
hint.manageable: The most by which you can lower your demand.
hint.generation: Its installed power. Empty if you have none.
hint.hours: Choose up to {most}. With none you get no calls.
hint.max_calls: In how many of them you may be called. Empty for all.
hint.prices: Give one for each band in which you offer hours.
hint.cap: The cap is {most} {unit}.
hint.status: Only admitted customers get new calls.
hint.fixed_cost: What it costs you to use this customer. Empty for {usual}.
hint.load: "Optional, for Minga's studies: a participant's name. Empty to go by username or bus."
hint.empty_hours: An empty box is 0. Decimals take a point or a comma.
hint.paste: Instead of the boxes, paste a row or a column from a spreadsheet, from 00:00. An empty cell is 0.
hint.note: Optional.

column.time: When
column.who: Who
column.what: What
column.address: From
column.hour: Hour
column.hours: Hours offered
column.day: Day
column.customer: Customer
column.bus: Bus
column.status: Status
column.manageable: Power
column.reduction: Reduction
column.price: Price
column.payment: Payment
column.total: Total
column.accepted: Accepted so far
column.request: Requested
column.covered: Covered
column.short: Short
column.cost: Cost
column.energy: Energy
column.peak: Peak
column.voltage: Voltage
column.lowest: Lowest
column.highest: Highest
column.route: Route
column.bodies: Takes → gives
legend.asked: requested
legend.agreed: accepted by customers
legend.awaited: no answer yet
legend.short: short
legend.limit: limits
legend.before: before
legend.after: after

login.title: Sign in
login.lead: Lower your demand when the grid needs it, at your own price.
login.forgotten: If you have lost your password, ask whoever runs this portal for a new one.
register.title: Register as a customer
register.lead: Make an account, and then say what you can offer.
register.submit: Create the account
account.change: Change the password
refused.title: That could not be done
refused.home: Back to the start
terms.lead: What you offer on any day. You can still decline each call, and no other customer sees these terms.
terms.site: Your installation
terms.admission: If you change the bus or the installed power, the aggregator has to admit you again.
terms.prices: Prices
customers.none: Nobody has registered yet.
customer.terms: Terms
customer.admission: Admission
member.waiting: Waiting
member.active: Admitted
member.suspended: Suspended
member.outdated: Terms out of date

calls.call: Call {number}
calls.none: You have no calls. When you are asked to lower your demand, it shows here.
calls.no_terms: To get calls, first say what you offer.
calls.outdated: The rules have changed and your terms no longer fit them. Save them again to get calls.
calls.waiting: You can get calls once the aggregator has admitted you.
calls.suspended: Your account is suspended, so you get no new calls.
calls.more: This comes on top of your earlier call for the same day.
calls.together: Your {count} calls together
calls.if_all: This is your whole reduction if you accept every call below.
calls.part: Call {number} alone, with its prices
calls.answer_by: Answer by {time}.
calls.overdue: Your answer was due by {time}. You can still answer until that request's day ends, unless the aggregator withdraws the call.
calls.accept: Accept
calls.decline: Decline
own.pending: Awaits your answer
own.pending.means: Can you lower your demand by this much? Your answer is final.
own.agreed: You accepted
own.agreed.means: The grid operator has yet to decide. Look here again before that day.
own.confirmed: Confirmed
own.confirmed.means: The grid operator accepted. Lower your demand in these hours.
own.declined: Declined
own.declined.means: You declined this call.
own.withdrawn: Withdrawn
own.withdrawn.means: The aggregator withdrew this call. Do not lower your demand for it.
own.void: Not needed
own.void.means: The request did not go ahead. Do not lower your demand for it.
call.pending: Pending
call.accepted: Accepted
call.declined: Declined
call.withdrawn: Withdrawn

requests.none: There are no requests yet.
new.title: New request
new.hours: Reduction in each hour ({unit})
new.submit: Send to the aggregator
state.requested: Requested
state.calling: Calling customers
state.offered: Offered
state.accepted: Accepted
state.rejected: Rejected
state.cancelled: Cancelled
request.title: Request {number}
request.short: "These hours fall short: {hours}."
request.hour_twice: The clocks go back that day, so {hours} comes twice. The reduction holds both times, and the totals count it once.
request.timed_out: The last search reached its time limit, so a better cover may exist.
request.hours: Reduction by hour
request.as_table: As a table
request.calls: Calls to customers
request.withdraw: Withdraw
request.offer: The offer
next.aggregator_works: The aggregator has yet to send its offer.
next.cancel: Cancel this request
next.cancel_means: Every call for it becomes void. This cannot be undone.
next.cancel_now: Yes, cancel it
next.cover_means: The cheapest cover is found, and each customer in it gets a call to accept or decline.
next.cover: Cover and call the customers
next.cover_again: Try to cover the rest
next.searching: A new cover is being sought.
next.pending: "Calls with no answer yet: {count}. Each that is declined or withdrawn is covered anew."
next.due: Customers are asked to answer by {time}.
next.overdue: The answers were due by {time}. You may withdraw the calls that have none.
next.ready: Every call has its answer.
next.nobody: No admitted customer can give anything in these hours.
next.reload: Refresh
next.offer: Send the offer to the operator
next.decide: The offer awaits your decision.
next.offered: The offer awaits the grid operator's decision.
next.accepted: The grid operator accepted the offer, and the customers' calls are confirmed.
next.rejected: The grid operator rejected the offer. The day is free for a new request.
next.cancelled: The grid operator cancelled this request.
next.download: Download the offer
next.use: To lower these loads in a study, give minga run or minga commit the option
decision.title: Your decision
decision.accept: Accept the offer
decision.reject: Reject the offer

voltages.title: Voltage check
voltages.no_network: This portal has no network, so no voltage was checked.
voltages.within: With the offer, every bus is between {low} and {high} pu in every hour.
voltages.no_worse: Some voltages are outside {low}–{high} pu with or without the offer. It makes none of them worse.
voltages.worse: "The offer takes these voltages outside {low}–{high} pu, or further out:"
voltages.not_covered: "Not checked at {hours}: the network's profiles do not cover that time."
voltages.above_load: "Not checked at {hours}: the reduction is above the load of bus {buses}."
voltages.no_supply: "Not checked at {hours}: bus {buses} has no supply."
voltages.diverged: "Not checked at {hours}: the power flow has no solution."
voltages.outside: outside the limits
voltages.all: All
voltages.show: Show
voltages.extremes: The highest and the lowest voltage of the network, before and after the offer.
voltages.of_bus: The voltage of bus {bus}, before and after the offer.
voltages.by_hour: Table by hour
voltages.by_bus: Table by bus

audit.customer: What was done from your account, newest first.
audit.operator: What you did, and what happened to each request, newest first.
audit.aggregator: Everything that was done in this portal, newest first.
action.account_created: Account created
action.account_disabled: Account disabled
action.logged_in: Signed in
action.logged_out: Signed out
action.login_failed: Failed sign-in
action.password_changed: Password changed
action.password_reset: Password reset
action.terms_set: Terms saved
action.admission_set: Admission changed
action.requested: Reduction requested
action.cancelled: Request cancelled
action.cover_asked: Cover asked for
action.covered: Cover computed
action.call_accepted: Call accepted
action.call_declined: Call declined
action.call_withdrawn: Call withdrawn
action.offered: Offer sent
action.accepted: Offer accepted
action.rejected: Offer rejected

done.registered: Your account is ready.
done.logged_out: You have signed out.
done.expired: Your login has ended. Sign in again.
done.password: Your password is changed, and your other logins have ended.
done.terms: Your terms are saved.
done.admission: The admission is saved.
done.call_accepted: You have accepted the call.
done.call_declined: You have declined the call.
done.call_withdrawn: The call is withdrawn, and a new cover was sought.
done.requested: The request is sent.
done.covered: The search for a cover is done.
done.offered: The offer is sent.
done.cancelled: The request is cancelled.
done.accepted: You have accepted the offer.
done.rejected: You have rejected the offer.

error.invalid: Nothing was saved. Correct these fields.
error.malformed: This value is not valid ({detail}).
error.required: Fill this in.
error.text: Write up to {most} characters of plain text.
error.not_a_number: “{text}” is no number that fits here. Write one such as 12.5, with no unit.
error.doubtful: This can be read in two ways. Write {large} for thousands, or {small} for decimals.
error.negative: Write 0 or more.
error.not_positive: Write a number above 0.
error.whole: Write a whole number from {least} to {most}.
error.not_a_day: Write a date as year-month-day.
error.username: Use 2 to 40 letters without accents, digits, dots or hyphens, and start with a letter or a digit.
error.taken: This username is taken. Choose another.
error.short_password: Use at least {least} characters.
error.plain_password: This password is too easy to guess. Choose another.
error.different_passwords: The two passwords differ.
error.wrong_password: This is not your current password.
error.wrong_login: The username or the password is wrong.
error.too_many: There were too many attempts. Try again in {minutes} min.
error.unknown_bus: Choose one of the network's buses.
error.above_installed: It cannot be above the installed power, {most}.
error.too_many_hours: You chose {count} hours. Choose {most} at most.
error.unknown_band: There is no such band.
error.above_cap: It cannot be above the cap, {most}.
error.no_price: You offer hours in this band, so it needs a price.
error.no_terms: This customer has not yet given its terms.
error.past_day: This day is over. Choose a later one.
error.day_taken: This day already has a request. Cancel or reject that one first.
error.nothing_asked: Ask for a reduction in at least one hour.
error.both_ways: Use either the boxes or this field, and empty the other.
error.not_24: There are {count} values. Give 24, from 00:00, with 0 or an empty cell where none is wanted. If spaces part the values, write 1200 for 1 200.
error.odd_hours: The hours beside the values do not run from 0 to 23. Paste the whole day in order, or the 24 values alone.
error.skipped_hour: The clocks go forward that day and skip {hours}. Ask for 0 in that hour.
error.voltages: The offer fails the voltage check. Confirm that you accept it all the same, or reject it.
error.changed: This has changed since you last saw it, so nothing was done. Look at it again.
error.answered: This call was already answered or withdrawn.
error.unanswered: Some calls have no answer yet. Wait for them, or withdraw them.
error.empty_offer: No customer has accepted, so there is nothing to offer.
error.day_over: The day of this request is over.
error.not_accepted: An offer can be downloaded once the grid operator has accepted it.
error.signed_out: Sign in first.
error.forbidden: Your role does not allow this.
error.not_found: There is nothing here.
error.stale_form: This form is out of date, or did not come from this portal. Allow cookies, open the page again and resend it.
error.unfit: This address does not take such a request.
error.too_large: Too much was sent.
error.wrong_host: This portal does not go by that name. Start it with --public-url.
error.unavailable: The portal cannot reach its records just now. Try again, and tell whoever runs it if this goes on.

api.title: The portal's JSON API
api.tokens: "Sign in with POST /api/v1/login, and send its token in the header “Authorization: Bearer TOKEN”. It expires like any login."
api.values: A list of 24 numbers starts with the hour from 00:00. Units are those of /api/v1/programme. Calls, requests and the history come newest first, and ?before=ID gives older ones. Repeating an act changes nothing.
api.errors: A failure gives a Refusal with the status 401 (sign in), 403 (another role's), 404, 409 (the state has changed), 422 (bad fields), 429 (too many attempts) or 503. Its message follows Accept-Language.
api.document: The OpenAPI document
api.routes: Routes
api.shapes: Objects
api.optional: A field with ? may be left out.
api.programme: The units, rules and buses
api.register: Make a customer's account
api.login: Sign in, and get a token
api.logout: End this login
api.change_password: Change your password, and end your other logins
api.get_terms: Your terms and status
api.set_terms: Replace your terms
api.list_calls: Your calls
api.accept_call: Accept a call
api.decline_call: Decline a call, which is then covered anew
api.withdraw_call: Withdraw a call that has no answer, which is then covered anew
api.list_customers: Every customer, with its terms
api.admit: Admit or suspend a customer, at the revision that you saw
api.list_requests: The requests
api.ask: Request a reduction for a day
api.get_request: One request
api.cancel: Cancel a request that has no offer
api.cover: Cover what a request lacks, and call those customers
api.request_calls: A request's calls
api.send_offer: Send the offer, at the revision that you saw
api.get_offer: The offer file, which studies take once it is accepted
api.get_voltages: Each bus's voltage in each hour, before and after the offer
api.accept_offer: Accept an offer
api.reject_offer: Reject an offer
api.audit_trail: The part of the audit trail that you may see
