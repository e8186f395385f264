import type { StateCore } from 'markdown-it';

const MARKER = /^\[([ xX])\](?=[ \t\n])/;

/**
 * An item that starts with `[ ]` or `[x]` is a task. It is only marked here, and gets its checkbox after the
 * sanitizer, which so need allow no form control.
 */
export function markTasks({ tokens }: StateCore): void {
  for (let at = 0; at < tokens.length; at++) {
    if (tokens[at].type !== 'list_item_open' || tokens[at + 1].type !== 'paragraph_open') continue;
    const text = tokens[at + 2];
    const marker = MARKER.exec(text.content);
    if (!marker) continue;
    tokens[at].attrSet('class', marker[1] === ' ' ? 'md-task' : 'md-task md-done');
    text.content = text.content.slice(marker[0].length).trimStart();
  }
}
