/** A test for multiples of `step` that reads numbers as the decimals they print as, so that 0.3 is 3 times 0.1. */
export function multipleTest(step: number): (value: number) => boolean {
  const divisor = toDecimal(step);
  const scale = Number(`1e${Math.max(-divisor.exponent, 0)}`);
  const scaledStep = Math.round(step * scale);
  const fitsDouble = scale <= 1e22 && scaledStep < 1e15;

  return (value) => {
    const scaled = Math.round(value * scale);
    if (fitsDouble && Math.abs(scaled) < 1e15) return scaled / scale === value && scaled % scaledStep === 0;

    const { digits, exponent } = toDecimal(value);
    const shift = 10n ** BigInt(Math.abs(exponent - divisor.exponent));
    return (
      (exponent >= divisor.exponent ? (digits * shift) % divisor.digits : digits % (divisor.digits * shift)) === 0n
    );
  };
}

/** The number is `digits` times ten to the power of `exponent`. */
function toDecimal(number: number): { digits: bigint; exponent: number } {
  const [mantissa = "", power] = number.toExponential().split("e");
  const [whole, fraction = ""] = mantissa.split(".");
  return { digits: BigInt(whole + fraction), exponent: Number(power) - fraction.length };
}
