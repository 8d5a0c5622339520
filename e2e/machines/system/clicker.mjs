// Runs in a test machine: `clicker see|click|type TEXT ...` waits for words in Coffer's windows, and uses mouse and keys there.
import { setTimeout as sleep } from 'node:timers/promises';

const PORT = 9222;
let lastId = 0;

async function send({ webSocketDebuggerUrl }, method, params) {
  const socket = new WebSocket(webSocketDebuggerUrl);
  lastId++;
  const id = lastId;
  return new Promise((resolve) => {
    socket.onopen = () => socket.send(JSON.stringify({ id, method, params }));
    socket.onmessage = ({ data }) => {
      const reply = JSON.parse(data);
      if (reply.id === id) resolve(reply.result);
    };
    socket.onclose = () => resolve(undefined);
    socket.onerror = () => resolve(undefined);
  }).finally(() => socket.close());
}

/** Runs in the page. The middle of the innermost element that begins with `words` and can be used. */
function placeOf(words) {
  // Drawing them would take most of an emulated processor.
  for (const animation of globalThis.document.getAnimations()) animation.cancel();
  const alert = globalThis.document.querySelector('[role=alertdialog]')?.textContent;
  if (alert?.startsWith('Error')) return { failure: alert };
  const found = [
    ...globalThis.document.querySelectorAll('h1, p, label, button, [role=menuitem], [role=gridcell]'),
  ].findLast((each) => each.textContent.startsWith(words) && !each.closest('[inert], :disabled, [aria-disabled=true]'));
  found?.scrollIntoView({ block: 'nearest' });
  const box = found?.getBoundingClientRect();
  return box && { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

async function find(words) {
  for (; ; await sleep(2000)) {
    const pages = await fetch(`http://127.0.0.1:${PORT}/json`).then(
      (reply) => reply.json(),
      () => [],
    );
    for (const page of pages) {
      const expression = `(${placeOf})(${JSON.stringify(words)})`;
      const place = (await send(page, 'Runtime.evaluate', { expression, returnByValue: true }))?.result.value;
      if (place?.failure) throw new Error(place.failure);
      if (place) return { page, place };
    }
  }
}

let page;
for (const steps = process.argv.slice(2); steps.length > 0;) {
  const [verb, text] = steps.splice(0, 2);
  if (verb === 'type') {
    await send(page, 'Input.insertText', { text });
  } else {
    let place;
    ({ page, place } = await find(text));
    for (const type of verb === 'click' ? ['mousePressed', 'mouseReleased'] : []) {
      await send(page, 'Input.dispatchMouseEvent', { type, ...place, button: 'left', clickCount: 1 });
    }
  }
}
