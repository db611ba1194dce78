//! A specimen on its rig, for whoever stands beside it: the one next thing to do, the values and the curve.

use jiff::{RoundMode, TimestampRound, Unit};
use lempung_reporter::Show;
use lempung_soil::quantity::Diffusivity;
use maud::{Markup, html};
use serde_json::json;

use super::correcting::reason;
use super::forms::moment;
use super::parts::Parts;
use super::run::{Bench, action};
use super::traces::Curve;
use super::widgets::{Icon, Tone, dialog, link};
use super::{overview, typed, wording};
use crate::model::{Cause, Role, Until, column_of};
use crate::store::Archive;
use crate::web::rig_view::{ForecastView, RigView};

impl Bench<'_> {
    pub fn panel(self, archive: &Archive, parts: &Parts) -> crate::Result<Markup> {
        let Self { visit, number, run, .. } = self;
        let rig = RigView::one(&visit.app, archive, &run.plan.rig)?;
        let part = |name: &str, content| parts.part(&format!("{name}/{number}"), content);
        let content = html! {
            section.panel id={ "run-" (number) } {
                header {
                    h2 { (link(format!("/rigs/{}", run.plan.rig), self.title())) }
                    @if let Some(rig) = &rig { (overview::state_badge(visit, rig)) }
                }
                div.bench {
                    div.stack {
                        h3 aria-live="polite" { (wording::progress(visit, run)) }
                        // The field comes first, so that a phone shows it without scrolling.
                        @if visit.may(Role::Technician) { (typed::by_eye(self, parts)) }
                        @if let Some(rig) = &rig { (part("values", self.present(rig))) }
                        @if visit.may(Role::Technician) {
                            @if let Some(rig) = &rig { (typed::in_place_of_logger(self, rig)) }
                            (self.next_action())
                            (typed::so_far(self))
                            div.actions { (self.other_actions(rig.as_ref())) }
                        }
                        @if let Some(rig) = &rig { (overview::alerts(visit, &rig.alerts)) }
                    }
                    div.pairs {
                        @if let Some(curve) = Curve::of(visit, self.test.kind, run) {
                            (parts.costly(&format!("curve/{number}"), curve.stamp(visit), || curve.figures(self, archive))?)
                        } @else { p.empty { (visit.say("stage.no_curve")) } }
                    }
                }
            }
        };
        Ok(part("run", content))
    }

    fn present(self, rig: &RigView) -> Markup {
        html! {
            (overview::values(self.visit, rig))
            (typed::mark(self, rig))
            @if let Some(running) = rig.run.as_ref().filter(|running| running.test.id == self.test.id) {
                p.outlook { (Icon::Clock) span { (wording::outlook(self.visit, running)) } }
                @if let Some(forecast) = &running.forecast { small { (self.forecast(forecast)) } }
            }
        }
    }

    fn forecast(self, forecast: &ForecastView) -> String {
        let [end, earliest, latest] = [forecast.end, forecast.earliest, forecast.latest].map(|at| self.visit.time(at));
        let cv = self.visit.locale.measure(forecast.cv_m2_per_year.map(Diffusivity::m2_per_year).figures(2));
        self.visit
            .say_with("stage.forecast", &[("end", &end), ("earliest", &earliest), ("latest", &latest), ("cv", &cv)])
    }

    fn next_action(self) -> Markup {
        let Self { visit, run, .. } = self;
        let begun = run.stages.len();
        if let Some(noticed) = run.stages.iter().position(|stage| stage.began.cause == Cause::Noticed) {
            let question = visit.say_with("stage.noticed", &[("number", &(noticed + 1).to_string())]);
            let confirm = self.step("begin", noticed).look("big primary").guarded();
            return html! { (Tone::Warning.notice(question)) (confirm.button(visit.say("stage.confirm"))) };
        }
        if run.tapped.is_some() {
            return html! {};
        }
        let running = run.current().filter(|(stage, _)| stage.completed.is_none());
        let (form, label) = match wording::next_deed(visit, run).filter(|_| self.leads_straight_on()) {
            Some(deed) => (self.step("begin", begun), wording::capitalised(&deed)),
            None => (self.step("complete", begun.saturating_sub(1)), visit.say("stage.end")),
        };
        match running.filter(|(stage, plan)| !stage.is_reopened && *run.until(plan) != Until::default()) {
            Some((_, plan)) => {
                let warning = visit.say_with("stage.early", &[("rule", &wording::rule(visit, run.until(plan)))]);
                dialog(
                    visit,
                    "big",
                    &label,
                    form.guarded().with(Tone::Warning.notice(warning), visit.say("stage.go_on")),
                )
            }
            None => form.look("big primary").guarded().button(label),
        }
    }

    /// Whether the next stage is begun without ending the present one first, as a further weight is.
    fn leads_straight_on(self) -> bool {
        self.run.current().is_none_or(|(stage, plan)| stage.completed.is_some() || plan.dead_load().is_some())
    }

    fn other_actions(self, rig: Option<&RigView>) -> Markup {
        let Self { visit, test, run, .. } = self;
        let is_running = run.current().is_some_and(|(stage, _)| stage.completed.is_none());
        let fresh = run
            .next()
            .and_then(|next| test.phase(next))
            .filter(|phase| !is_running && test.table_began(run, phase.table).is_none());
        let can_zero =
            |column: String| fresh.is_some_and(|phase| phase.lead == column || phase.zeroed.contains(&column.as_str()));
        let channels = rig.into_iter().flat_map(|rig| &rig.channels);
        html! {
            @for channel in channels.filter(|channel| channel.value.is_some() && !channel.by_eye && can_zero(column_of(&channel.name))) {
                @let form = action(test, json!({"action": "zero", "run": self.number, "channel": channel.name}));
                @let name = wording::channel_name(visit, &channel.name).to_lowercase();
                (form.look("").guarded().button(visit.say_with("stage.zero", &[("channel", &name)])))
            }
            @if is_running && run.next().is_some() && self.leads_straight_on() {
                @let form = self.step("complete", run.stages.len() - 1).guarded();
                (dialog(visit, "", &visit.say("stage.end"), form.with(html! { p { (visit.say("stage.end_meaning")) } }, visit.say("stage.end"))))
            }
            (self.begin_earlier())
            (self.undo())
        }
    }

    /// Begins the next stage at a time that has passed.
    fn begin_earlier(self) -> Markup {
        let Self { visit, run, .. } = self;
        let Some(next) = run.next().filter(|_| self.leads_straight_on()) else { return html! {} };
        let (stage, now) = (run.stages.len(), visit.app.now());
        // To the minute, so that the page does not change each second.
        let offered =
            run.tapped.unwrap_or(now).round(TimestampRound::new().smallest(Unit::Minute).mode(RoundMode::Floor));
        let fields = html! {
            p { (stage + 1) ". " (wording::stage_name(visit, next)) }
            (moment(visit, visit.say("correct.began"), offered.unwrap_or(now), run.earliest_start(stage)))
        };
        dialog(visit, "", &visit.say("correct.backdate"), self.step("begin", stage).with(fields, visit.say("do.save")))
    }

    /// Takes back the run's last tap, start or completion.
    pub fn undo(self) -> Markup {
        let Self { visit, run, .. } = self;
        let (name, stage) = match run.stages.last() {
            _ if run.tapped.is_some() => ("cancel", run.stages.len()),
            Some(last) => (if last.completed.is_some() { "reopen" } else { "cancel" }, run.stages.len() - 1),
            None => return html! {},
        };
        let typed = run.corrections.typed.0.iter().filter(|(_, row)| name == "cancel" && row.stage == stage).count();
        let fields = html! {
            p { (visit.say_with(&format!("stage.{name}"), &[("number", &(stage + 1).to_string())])) }
            @if typed > 0 { (Tone::Warning.notice(visit.say_with("correct.undo_strikes", &[("count", &typed.to_string())]))) }
            (reason(visit))
        };
        dialog(visit, "", &visit.say("stage.undo"), self.step(name, stage).with(fields, visit.say("stage.undo")))
    }
}
