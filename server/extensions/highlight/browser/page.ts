/** Colours the lines of each box that names its file, and a document's code. It wraps existing text, and writes no HTML. */
import type { TokenRun } from './runs.js';
import type { HighlightJob } from './worker.js';

const { library = '', languages = '{}' } = document.getElementById('highlight')?.dataset ?? {};
const endings = Object.entries(JSON.parse(languages) as Record<string, string>);
const jobs: Element[][] = [];
let worker: Worker | undefined;

function textNodes(line: Element): Text[] {
  const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
  const nodes: Text[] = [];
  while (walker.nextNode()) nodes.push(walker.currentNode as Text);
  return nodes;
}

function paint(lines: Element[], runs: TokenRun[]): void {
  let index = 0;
  let left = runs[0]?.[1] ?? 0;
  for (const line of lines) {
    // The unchanged lines of a diff are in the text of both sides.
    const painted = line.classList.contains('painted');
    line.classList.add('painted');
    for (const node of textNodes(line)) {
      const pieces: (Node | string)[] = [];
      for (let at = 0; at < node.length && index < runs.length;) {
        const text = node.data.slice(at, at + left);
        const className = runs[index][0];
        pieces.push(className ? Object.assign(document.createElement('span'), { className, textContent: text }) : text);
        at += text.length;
        left -= text.length;
        if (left === 0) left = runs[++index]?.[1] ?? 0;
      }
      if (!painted) node.replaceWith(...pieces);
    }
  }
}

function submit(lines: Element[], language: string): void {
  if (lines.length === 0) return;
  if (!worker) {
    worker = new Worker(new URL('worker.js', import.meta.url), { type: 'module' });
    worker.addEventListener('message', ({ data }: MessageEvent<{ id: number; runs: TokenRun[] }>) =>
      paint(jobs[data.id], data.runs),
    );
  }
  const text = lines.map((line) => line.textContent).join('');
  worker.postMessage({
    id: jobs.push(lines) - 1,
    library: new URL(library, location.href).href,
    language,
    text,
  } satisfies HighlightJob);
}

/** `part` is a box, or one hunk of it. Each hunk and each side is coloured alone, as the text between them is unknown. */
function colour(part: Element): void {
  const box = part.closest<HTMLElement>('[data-path]');
  const language = endings.find(([ending]) => box?.dataset.path?.toLowerCase().endsWith(ending))?.[1];
  if (!language) return;
  const side = (selector: string): Element[] => [...part.querySelectorAll(selector)];
  if (part.classList.contains('split')) for (const name of ['.old', '.new']) submit(side(`${name} > code`), language);
  else if (part === box) submit(side('code'), language);
  else
    for (const other of part.querySelector('.del') ? ['.del', '.add'] : ['.del'])
      submit(side(`div:not(${other}, .note) > code`), language);
}

function colourBoxes(within: ParentNode): void {
  for (const box of within.querySelectorAll('[data-path]'))
    for (const part of box.querySelector('.hunk-lines') ? box.querySelectorAll('.hunk-lines') : [box]) colour(part);
}

async function colourBlocks(blocks: Element[]): Promise<void> {
  if (blocks.length === 0) return;
  const { languageNamed } = await import('./languages.js');
  for (const block of blocks) {
    const language = languageNamed(/language-(\S+)/.exec(block.className)?.[1] ?? '');
    if (language) submit([block], language);
  }
}

void colourBlocks([...document.querySelectorAll('.prose pre > code[class*="language-"]')]);
colourBoxes(document);
addEventListener('files-added', (event) => colourBoxes(event.target as Element));
addEventListener('lines-added', (event) => colour(event.target as Element));
