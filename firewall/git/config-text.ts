const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;

/** Settings as the text of a config file. A key is `section.name` or `section.subsection.name`. */
export function configText(settings: Iterable<readonly [key: string, values: string[]]>): string {
  let text = '';
  let last = '';
  for (const [key, values] of settings) {
    const [, section = '', sub, name = ''] = /^([^.]+)(?:\.(.*))?\.([^.]+)$/s.exec(key) ?? [];
    const head = `[${section}${sub === undefined ? '' : ` ${quoted(sub)}`}]\n`;
    for (const value of values) {
      text += `${head === last ? '' : head}\t${name} = ${quoted(value)}\n`;
      last = head;
    }
  }
  return text;
}
