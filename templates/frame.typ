// The frame of every report: letterhead, sample, results first, page numbers, statements and signatures.
//
// A template imports this file and says `#show: report`, or `#show: stationery` for a page that nobody signs. It then
// places the view's sections with `#sections()`, or one at a time with `#section("name")`.
#import "blocks.typ": *

#let (view, imprint, lab) = (data.view, data.imprint, data.lab)

#let section-body(content) = {
  heading(content.title)
  blocks(content.blocks)
}

// The sections called `name`, if the view has any.
#let section(name) = view.sections.filter(each => each.name == name).map(section-body).join()

// All sections in their order, apart from those named.
#let sections(except: ()) = view.sections.filter(each => each.name not in except).map(section-body).join()

#let report-number = if imprint.number != none {
  t("report.number", number: imprint.number)
  if imprint.revision != none { ", " + t("report.revision", number: imprint.revision.number) }
}

#let letterhead = if lab.has_logo or (lab.name, lab.address, lab.contact, lab.accreditation).any(line => line != "") {
  let logo = if lab.has_logo {
    let picture = read("/logo", encoding: none)
    context {
      let is-wide = measure(image(picture, height: 16mm)).width > 45mm
      pad(right: 11pt, if is-wide { image(picture, width: 45mm) } else { image(picture, height: 16mm) })
    }
  }
  let accreditation = if lab.accreditation != "" {
    let width = if lab.accreditation.len() > 11 { 44mm } else { 32mm }
    pad(left: 11pt, block(width: width, inset: 6pt, stroke: hairline, align(center, {
      text(size: 7.5pt, fill: muted, t("report.accreditation"))
      linebreak()
      strong(lab.accreditation)
    })))
  }
  let identity = {
    block(below: 7pt, text(size: 13pt, weight: "bold", fill: accent, lab.name))
    text(size: 8pt, fill: muted, (lab.address, lab.contact).filter(line => line != "").join("\n", default: ""))
  }
  block(width: 100%, below: 14pt, inset: (bottom: 9pt), stroke: (bottom: 1.4pt + accent), grid(
    columns: (auto, 1fr, auto),
    align: horizon,
    logo, identity, accreditation,
  ))
}

#let running-head = context if here().page() > 1 {
  set text(size: 7.5pt, fill: muted)
  let alarms = view.notices.filter(notice => notice.lead == t("notice.simulated_lead"))
  block(width: 100%, inset: (bottom: 5pt), stroke: (bottom: hairline), grid(
    columns: (1fr, 1fr),
    align: (left + bottom, right + bottom),
    column-gutter: 12pt,
    if lab.name.clusters().len() > 110 { lab.name.clusters().slice(0, 110).join() + "…" } else { lab.name },
    (..alarms.map(notice => text(weight: "bold", fill: severity-colours.error, notice.lead)), view.title).join(" · "),
  ))
}

#let running-foot = context {
  set text(size: 7.5pt, fill: muted)
  block(width: 100%, inset: (top: 5pt), stroke: (top: hairline), grid(
    columns: (1fr, auto),
    column-gutter: 12pt,
    report-number,
    t("report.page", page: counter(page).get().first(), pages: counter(page).final().first()),
  ))
}

#let margin = (left: 20mm, right: 16mm, top: 20mm, bottom: 18mm)

// A4 pages with the letterhead on the first, and the number and page count on all.
#let stationery(watermark: none, body) = {
  set document(title: (view.title, imprint.number).filter(part => part != none).join(", "), author: lab.name, keywords: data.keywords)
  set text(font: ("Noto Sans", "DejaVu Sans"), size: 8.8pt, fill: ink, lang: view.locale.language)
  set par(leading: 0.6em, spacing: 9pt)
  show: scripts
  show: break-long-words
  set page(
    paper: "a4",
    margin: margin,
    header: running-head,
    footer: running-foot,
    foreground: if watermark != none {
      rotate(-45deg, text(size: 130pt, weight: "bold", tracking: 12pt, fill: rgb(0, 0, 0, 7%), watermark))
    },
  )
  show heading: it => block(above: 16pt, below: 8pt, sticky: true, text(size: 10.5pt, fill: accent, it.body))
  // The first page has no running head.
  v(-6mm)
  letterhead
  body
}

#let title-block = block(below: 10pt, grid(
  columns: (1fr, 31%),
  column-gutter: 14pt,
  align: (left, right),
  {
    block(below: 8pt, text(size: 17pt, weight: "bold", t("report.title")))
    block(below: 7pt, text(size: 11pt, weight: "bold", fill: accent, view.title))
    text(fill: muted, t("report.method") + ": ") + view.standard
  },
  {
    block(below: 7pt, text(size: 10pt, weight: "bold", report-number))
    text(fill: muted, t("report.date") + ": ") + if data.date == none { "–" } else { data.date }
    linebreak()
    text(fill: muted, t("report.status") + ": ") + t("report." + imprint.status)
  },
))

#let sample-facts = block(below: 12pt, facts(view.sample, columns: (76pt, 1fr), align: left))
#let headline-cards = if view.headlines != () { block(above: 10pt, headlines(view.headlines)) }

// Signatures on a page of their own could be put behind any report, so such a page repeats what is signed.
#let recapitulation = context if here().page() > 1 and here().position().y < margin.top + 1pt {
  heading(t("section.recapitulation"))
  // The page must still hold the signatures, however much was written about the sample.
  layout(room => if measure(sample-facts, width: room.width).height < 250pt { sample-facts })
  view.notices.map(notice).join()
  headline-cards
}

// The statements of ISO/IEC 17025 (7.8.2), the signatures and the marked end, which stay on one page.
#let closing = block(breakable: false, above: 16pt, width: 100%, {
  recapitulation
  heading(t("section.authorisation"))
  block(text(size: 7.5pt, fill: muted, {
    ("only_the_item", "customer_data", "in_full").map(key => t("report." + key)).join(" ")
    " " + t("report.software", software: data.software)
    if imprint.fingerprint != none { "\n" + t("report.fingerprint") + " " + imprint.fingerprint }
  }))
  let roles = ("tester", "checker", "approver")
  grid(
    columns: (1fr,) * 3,
    column-gutter: 22pt,
    align: center,
    ..roles.map(role => grid.cell(inset: (top: 4pt, bottom: 15mm), stroke: (bottom: 0.5pt + ink), t("field." + role))),
    ..roles.map(role => grid.cell(inset: (top: 5pt), strong(imprint.at(role)))),
  )
  v(4pt)
  align(center, text(size: 8pt, fill: muted, "— " + t("report.end") + " —"))
})

#let report(body) = stationery(watermark: if imprint.status == "draft" { t("report.watermark") }, {
  title-block
  if imprint.revision != none {
    let (number, replaces, reason) = imprint.revision
    let text = t("report.replaces", replaces: replaces, reason: reason)
    notice((lead: t("report.revision", number: number), text: text, severity: "note"))
  }
  sample-facts
  view.notices.map(notice).join()
  headline-cards
  body
  closing
})
