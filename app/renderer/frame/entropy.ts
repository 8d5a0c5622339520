// Mouse movement, which core mixes into the system's random bytes. Nothing ever waits for it.
const SAMPLES = 256;
const samples = new Float64Array(SAMPLES * 2);
let moves = 0;

addEventListener('mousemove', ({ screenX, screenY, timeStamp }) => {
  const at = (moves % SAMPLES) * 2;
  moves++;
  samples[at] += screenX * 65_536 + screenY;
  samples[at + 1] += timeStamp;
});

/** How much of the wanted mouse movement has been collected, from 0 to 1. */
export const entropyGathered = (): number => Math.min(moves / SAMPLES, 1);

/** Returns a copy of the mouse movement collected so far. */
export const takeEntropy = (): Uint8Array => new Uint8Array(samples.slice().buffer);
