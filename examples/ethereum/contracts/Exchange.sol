// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// An ERC-20 token. Whoever deploys it gets the whole supply.
contract Token {
    uint8 public constant decimals = 18;
    uint256 public immutable totalSupply;
    mapping(address => uint256) public balanceOf;
    mapping(address => mapping(address => uint256)) public allowance;

    event Transfer(address indexed from, address indexed to, uint256 value);
    event Approval(address indexed owner, address indexed spender, uint256 value);

    constructor(uint256 supply) {
        totalSupply = supply;
        balanceOf[msg.sender] = supply;
        emit Transfer(address(0), msg.sender, supply);
    }

    function approve(address spender, uint256 value) external returns (bool) {
        allowance[msg.sender][spender] = value;
        emit Approval(msg.sender, spender, value);
        return true;
    }

    function transfer(address to, uint256 value) external returns (bool) {
        return move(msg.sender, to, value);
    }

    function transferFrom(address from, address to, uint256 value) external returns (bool) {
        require(allowance[from][msg.sender] >= value, "not approved");
        allowance[from][msg.sender] -= value;
        return move(from, to, value);
    }

    function move(address from, address to, uint256 value) private returns (bool) {
        require(balanceOf[from] >= value, "too few tokens");
        balanceOf[from] -= value;
        balanceOf[to] += value;
        emit Transfer(from, to, value);
        return true;
    }
}

/// Trades two of the tokens above so that the product of its holdings never falls.
/// It is for demonstrations: tokens that are sent to it are its liquidity for good.
contract Exchange {
    /// In thousandths of what is sold.
    uint256 private constant FEE = 3;

    Token public immutable first;
    Token public immutable second;

    event Swapped(address indexed trader, Token indexed sold, uint256 amount, uint256 received);

    constructor(Token first_, Token second_) {
        require(address(first_) != address(second_), "one token twice");
        (first, second) = (first_, second_);
    }

    /// What selling `amount` of `sold` would give now.
    function quote(Token sold, uint256 amount) public view returns (uint256) {
        uint256 net = amount * (1000 - FEE);
        return (net * other(sold).balanceOf(address(this))) / (1000 * sold.balanceOf(address(this)) + net);
    }

    /// Sells `amount` of `sold`, unless that gives less than `least`.
    function swap(Token sold, uint256 amount, uint256 least) external returns (uint256 received) {
        received = quote(sold, amount);
        require(received >= least, "the price has moved");
        sold.transferFrom(msg.sender, address(this), amount);
        other(sold).transfer(msg.sender, received);
        emit Swapped(msg.sender, sold, amount, received);
    }

    function other(Token token) private view returns (Token) {
        if (address(token) == address(first)) return second;
        require(address(token) == address(second), "unknown token");
        return first;
    }
}
