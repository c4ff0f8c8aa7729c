use super::{Block, Document};
use crate::Result;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#1d2733;background:#fff;max-width:52rem;margin:2rem auto;padding:0 1rem}\
h1{font-size:1.6rem;overflow-wrap:anywhere}h2{font-size:1.15rem;margin-top:2.2rem;border-bottom:1px solid #d5dbe1}\
h1+p{font-size:1.15rem;background:#eef4fa;border-left:4px solid #0072b2;padding:.8rem 1rem}\
div{overflow-x:auto}table{border-collapse:collapse;margin:.8rem 0;font-variant-numeric:tabular-nums}\
th,td{padding:.25rem .7rem;border-bottom:1px solid #e3e7eb;text-align:left;vertical-align:top}\
figure{margin:1rem 0}figcaption{color:#55616e;font-size:.9rem}svg{max-width:100%;height:auto}";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Document {
    /// One page that needs no other file, and may load none.
    pub(crate) fn to_html(&self, title: &str) -> Result<String> {
        let title = escaped(title);
        let mut page = format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n"
        );
        let row = |(k, cells): (usize, &Vec<String>)| {
            let tag = if k == 0 { "th" } else { "td" };
            format!(
                "<tr>{}</tr>\n",
                cells
                    .iter()
                    .map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)))
                    .collect::<String>()
            )
        };
        for block in &self.blocks {
            page += &match block {
                Block::Heading(text) => format!("<h2>{}</h2>\n", escaped(text)),
                Block::Paragraph(text) => format!("<p>{}</p>\n", escaped(text)),
                Block::Table(rows) => format!(
                    "<div><table>\n{}</table></div>\n",
                    rows.iter().enumerate().map(row).collect::<String>()
                ),
                Block::Figure(figure) => format!(
                    "<figure>{}<figcaption>{}</figcaption></figure>\n",
                    figure.to_svg()?,
                    escaped(&figure.caption)
                ),
            };
        }
        Ok(page + "</html>\n")
    }
}
