import type { ReactNode } from 'react';

const DIGITS = Array.from({ length: 88 }, (_, index) => ({
  x: 14 + (index % 8) * 28,
  y: 30 + Math.floor(index / 8) * 54,
  bit: (index * index + (index >> 2)) % 3 === 0,
}));

/** The picture beside a wizard's pages: a coffer, with a second one for a hidden volume or a tick when done. */
export function Artwork({ kind = 'lock' }: { kind?: 'lock' | 'hidden' | 'done' }): ReactNode {
  return (
    <svg
      aria-hidden
      viewBox="0 0 220 600"
      preserveAspectRatio="xMidYMid slice"
      style={{ inlineSize: '100%', blockSize: '100%', display: 'block' }}
    >
      <linearGradient id="sky" x2="0.4" y2="1">
        <stop stopColor="#0a2a5c" />
        <stop offset="1" stopColor="#1a78d6" />
      </linearGradient>
      <rect width="220" height="600" fill="url(#sky)" />
      {DIGITS.map(({ x, y, bit }, index) => (
        <rect
          key={index}
          x={x - (bit ? 1.5 : 4)}
          y={y}
          width={bit ? 3 : 8}
          height="12"
          rx={bit ? 1.5 : 4}
          fill="none"
          stroke="#fff"
          opacity={Math.min(Math.abs(y - 280) / 1600, 0.16)}
        />
      ))}
      {[104, 84].map((radius) => (
        <circle key={radius} cx="110" cy="280" r={radius} fill="#fff" opacity="0.08" />
      ))}
      <circle cx="110" cy="280" r="64" fill="#eaf4ff" />
      <image href="/coffer.svg" x="68" y="237" width="84" height="84" opacity={kind === 'hidden' ? 0.25 : 1} />
      {kind === 'hidden' && <image href="/coffer.svg" x="88" y="262" width="44" height="44" />}
      {kind === 'done' && (
        <>
          <circle cx="156" cy="326" r="20" fill="#1f9d55" stroke="#fff" strokeWidth="3" />
          <path
            d="m147 326 6 7 12-14"
            fill="none"
            stroke="#fff"
            strokeWidth="4"
            strokeLinecap="round"
            strokeLinejoin="round"
          />
        </>
      )}
    </svg>
  );
}
